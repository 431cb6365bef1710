import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { inject, onTestFinished } from "vitest";

/** A file of this run's build, such as `cli/main.js`. */
export function built(path: string) {
  return join(inject("packageDir"), "dist", path);
}

/** Starts Node, and kills it when the test ends. It sees no database but the one that `env` names. */
export function startNode(args: string[], { cwd, env }: { cwd?: string; env?: NodeJS.ProcessEnv } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(PG|BELLOWS_|DATABASE_URL$)/.test(name));
  const child = spawn(process.execPath, args, { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  /** What it has printed so far. */
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text) => (output[stream] += text));
  }
  const ended = once(child, "close").then(([code, signal]) => ({ code, signal, ...output }));
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });
  return Object.assign(child, { output, ended });
}
