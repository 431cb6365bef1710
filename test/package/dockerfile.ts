import { execFileSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { tempFolder } from "../support/folder.js";

/** Carries out a Dockerfile's steps with no engine. A folder stands for the WORKDIR of each stage. */
export function carryOut(dockerfile: string, context: string) {
  const stages = new Map<string, string>();
  let dir = "";
  let entryPoint: string[] = [];
  for (const [, step, text] of readFileSync(dockerfile, "utf8").matchAll(/^([A-Z]+) (.*)$/gm)) {
    const words = text.split(" ");
    if (step === "FROM") {
      dir = tempFolder();
      stages.set(`--from=${words[2]}`, dir);
    } else if (step === "COPY") {
      const stage = stages.get(words[0]);
      const [from, to] = words.slice(-2);
      const source = stage ? join(stage, from.replace("/app/", "")) : join(context, from);
      cpSync(source, join(dir, to, to.endsWith("/") ? basename(from) : ""), {
        recursive: true,
        verbatimSymlinks: true,
      });
    } else if (step === "RUN") execFileSync("sh", ["-c", text], { cwd: dir });
    else if (step === "ENTRYPOINT") entryPoint = JSON.parse(text);
  }
  return { dir, entryPoint };
}
