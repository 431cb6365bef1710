import { join } from "node:path";
import { expect, test } from "vitest";
import { runModule } from "../../../src/plan/read/module.js";
import { tempFolder } from "../../support/folder.js";

const SOURCES = {
  "src/lib/index.ts": 'export { word } from "./word";',
  "src/lib/word.ts": 'export const word: string = "found";',
  "src/again.ts": 'export { word } from "@/lib";',
};
const PATHS = '{ "compilerOptions": { "paths": { "@/*": ["./missing/*", "./src/*"] } }, /* A comment. */ }';
const BROKEN = '{ "extends": "@tsconfig/not-installed" }';

function importing(name, files, path = "db/plans/plan.ts") {
  const file = { path: join(tempFolder({ ...SOURCES, ...files }), path), code: "invalid_plan" as const };
  return runModule(file, `import { word } from "${name}"; export default { word };`, {});
}

test.each([
  ["@/lib/word", { "tsconfig.json": PATHS }],
  ["@/lib/word.js", { "tsconfig.json": PATHS }],
  ["@/again", { "tsconfig.json": '{ "extends": "./base.json" }', "base.json": PATHS }],
  ["lib/word", { "tsconfig.json": '{ "compilerOptions": { "baseUrl": "src" } }' }],
  ["~", { "tsconfig.json": '{ "compilerOptions": { "baseUrl": "src", "paths": { "~": ["lib"] } } }' }],
])("%s resolves through %j, in a plan and in the config file", async (name, files) => {
  expect(await importing(name, files)).toEqual({ word: "found" });
  expect(await importing(name, files, "bellows.config.ts")).toEqual({ word: "found" });
});

test("a tsconfig.json that cannot be read matters only to an import that needs it", async () => {
  expect(await importing("../../src/lib", { "tsconfig.json": BROKEN })).toEqual({ word: "found" });
  expect(await importing("@/lib", { "tsconfig.json": PATHS, "src/tsconfig.json": BROKEN })).toEqual({ word: "found" });
  await expect(importing("@/lib", { "tsconfig.json": BROKEN })).rejects.toMatchObject({
    code: "invalid_plan",
    hint: expect.stringContaining("@tsconfig/not-installed"),
  });
});
