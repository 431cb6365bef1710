import { expect, test } from "vitest";
import { EXIT_CODES } from "../../src/errors.js";
import * as library from "../../src/index.js";
import { changeSchema } from "../../src/plan/change-schema.js";
import { built, startNode } from "../support/process.js";
import { linksIn, PAGES, ROOT } from "./pages.js";

const page = (wanted) => PAGES.find(({ path }) => path === wanted)?.text;

test("every link leads somewhere, and every page but the README is linked", () => {
  const links = linksIn(ROOT);
  expect(links.filter(({ isBroken }) => isBroken)).toEqual([]);
  const lonely = PAGES.filter(({ path }) => !links.some(({ from, to }) => to === path && from !== path));
  expect(lonely.map(({ path }) => path)).toEqual(["README.md"]);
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

test("every op is documented", () => {
  const manual = PAGES.flatMap(({ path, text }) => (path.startsWith("docs/changes/") ? text : [])).join();
  for (const { shape } of changeSchema.options) expect(manual).toMatch(new RegExp(`op: "?${shape.op.value}\\b`));
});

test("every error code and export is documented", () => {
  for (const code of Object.keys(EXIT_CODES)) expect(page("docs/commands.md")).toContain(`\`${code}\``);
  const methods = Object.getOwnPropertyNames(library.Bellows.prototype).filter(
    (name) => !["constructor", "run", "advance", "control", "read"].includes(name),
  );
  for (const name of [...Object.keys(library), ...methods]) expect(page("docs/library.md")).toContain(name);
});
