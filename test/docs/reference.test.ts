import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { EXIT_CODES } from "../../src/errors.js";
import * as library from "../../src/index.js";
import { changeSchema } from "../../src/plan/change-schema.js";
import { built, startNode } from "../support/process.js";
import { blocksOf, PAGES, ROOT } from "./pages.js";

const page = (wanted) => PAGES.find(({ path }) => path === wanted)?.text;
const prose = (text) => text.replace(/^```.*?^```/gms, "");
const anchorsOf = (text) =>
  [...prose(text).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test("every link leads somewhere, and every page is linked", () => {
  const links = PAGES.flatMap(({ path, text }) =>
    [...prose(text).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([, file, anchor]) => ({
      from: path,
      to: file ? join(dirname(path), file) : path,
      anchor,
    })),
  );
  const isBroken = ({ to, anchor }) => !existsSync(join(ROOT, to)) || (anchor && !anchorsOf(page(to)).includes(anchor));
  expect(links.filter(isBroken)).toEqual([]);
  const lonely = PAGES.filter(({ path }) => !links.some(({ from, to }) => to === path && from !== path));
  expect(lonely.map(({ path }) => path)).toEqual([]);
});

test("every command and flag in the docs exists, and every command is documented", async () => {
  const uses = PAGES.flatMap(({ path, text }) =>
    [...text.matchAll(/(?:^|`|\$ |npx |&& |\| )bellows ((?:hook )?[a-z][a-z-]*)([^`\n&|#]*)/gm)].map(
      ([, command, rest]) => ({
        path,
        command,
        flags: rest.match(/(?<= )--[a-z-]+/g) ?? [],
      }),
    ),
  );
  const help = async (command) => (await startNode([built("cli/main.js"), ...command, "--help"]).ended).stdout;
  for (const command of new Set(uses.map((use) => use.command))) {
    const text = await help(command.split(" "));
    expect(text).toContain(`Usage: bellows ${command}`);
    for (const { path, flags } of uses.filter((use) => use.command === command))
      for (const flag of flags) expect(text.split(/[\s,]+/), `${path}: ${command}`).toContain(flag);
  }
  const commands = [...(await help([])).matchAll(/^ {2}(?!help)([a-z]+) /gm)].map(([, name]) => name);
  expect(commands.length).toBeGreaterThan(20);
  for (const name of commands) expect(page("docs/commands.md")).toContain(`\`${name}`);
});

test("every change in the docs is valid, and every op is documented", () => {
  const changes = PAGES.flatMap(({ text }) => blocksOf(text)).flatMap(({ language, text }) => {
    if (!/\bop: /.test(text)) return [];
    if (language === "yaml") return parse(text).changes ?? parse(text);
    if (language !== "ts") return [];
    if (text.startsWith("{")) return runInNewContext(`[${text.replace(/}\n{/g, "},{")}]`);
    return runInNewContext(text.replace(/^import .*/m, "").replace("export default definePlan", "")).changes;
  });
  for (const change of changes) expect(changeSchema.safeParse(change).error, JSON.stringify(change)).toBeUndefined();
  const manual = PAGES.flatMap(({ path, text }) => (path.startsWith("docs/changes/") ? text : [])).join();
  expect(changes.length).toBeGreaterThan(15);
  for (const { shape } of changeSchema.options) expect(manual).toContain(shape.op.value);
});

test("every error code and export is documented", () => {
  for (const code of Object.keys(EXIT_CODES)) expect(page("docs/commands.md")).toContain(`\`${code}\``);
  const methods = Object.getOwnPropertyNames(library.Bellows.prototype).filter(
    (name) => !["constructor", "run", "advance", "control", "read"].includes(name),
  );
  for (const name of [...Object.keys(library), ...methods]) expect(page("docs/library.md")).toContain(name);
});
