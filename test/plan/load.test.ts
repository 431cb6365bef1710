import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadPlan } from "../../src/compiler/load-plan.js";
import { tempFolder } from "../support/folder.js";

const change = { op: "dropColumn", table: "café", column: "a", down: "'x\ny'" };
const plan = { changes: [change] };
const literal = "{ changes: [{ op: 'dropColumn', table: 'café', column: 'a', down: `'x\ny'` }] }";
const SOURCES = {
  ts: `import { definePlan, type PlanInput } from "pg-bellows";\nconst plan: PlanInput = ${literal};\nexport default definePlan(plan);`,
  mjs: `import { definePlan } from "pg-bellows";\nexport default definePlan(await ${literal});`,
  js: `module.exports = ${literal};`,
  json: JSON.stringify(plan, null, "\t"),
  yaml: "changes:\n  - op: dropColumn\n    table: café\n    column: a\n    down: |\n      'x\n      y'\n",
};

const load = (name, content) => loadPlan({ id: "p", file: join(tempFolder({ [name]: content }), name) });
const withChange = (fields) => JSON.stringify({ changes: [{ ...change, ...fields }] });

describe.each(Object.entries(SOURCES))("a %s plan", (ending, source) => {
  test.each([
    ["UTF-8", source],
    ["a byte-order mark and CRLF", `\ufeff${source.replaceAll("\n", "\r\n")}`],
    ["UTF-16LE", Buffer.from(`\ufeff${source}`, "utf16le")],
    ["UTF-16BE without a mark", Buffer.from(source, "utf16le").swap16()],
  ])("is the same in %s", async (_, content) => {
    expect(await load(`p.${ending}`, content)).toEqual(plan);
  });

  test("may have its ending in capitals", async () => {
    expect(await load(`p.${ending.toUpperCase()}`, source)).toEqual(plan);
  });

  test("is read afresh after an edit", async () => {
    const file = join(tempFolder({ [`p.${ending}`]: source }), `p.${ending}`);
    await loadPlan({ id: "p", file });
    writeFileSync(file, source.replace("café", "tea"));
    expect(await loadPlan({ id: "p", file })).toEqual({ changes: [{ ...change, table: "tea" }] });
  });
});

test("a TypeScript plan sees an edit of a file that it imports", async () => {
  const dir = tempFolder({ "p.ts": 'export { plan as default } from "./_shared.js";' });
  for (const description of ["first", "second"]) {
    writeFileSync(join(dir, "_shared.ts"), `export const plan = ${JSON.stringify({ ...plan, description })};`);
    expect(await loadPlan({ id: "p", file: join(dir, "p.ts") })).toEqual({ ...plan, description });
  }
});

const aliasBomb = Array.from({ length: 9 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`).join("\n");

test.each([
  ["a wrong op", "p.json", withChange({ op: "drop_column" }), /changes\[0\]\.op: .*Did you mean "dropColumn"/],
  ["a wrong key", "p.json", withChange({ shcema: "x" }), /changes\[0\]: unknown key "shcema". Did you mean "schema"/],
  ["a key like no other", "p.json", withChange({ zzz: 1 }), /unknown key "zzz". Use one of: op, /],
  ["a missing key", "p.json", withChange({ table: undefined }), /changes\[0\]\.table: is missing/],
  ["a wrong type", "p.json", withChange({ column: 7 }), /column: expected string, but found 7/],
  ["a long name", "p.json", withChange({ column: "é".repeat(32) }), /63 bytes/],
  ["a wrong choice", "p.yaml", `${SOURCES.yaml}dualWrite: triger`, /Did you mean "trigger"/],
  ["a NUL in a text", "p.json", JSON.stringify({ ...plan, description: "a\0" }), /description: holds a NUL/],
  ["an empty file", "p.yaml", "\n", /is empty/],
  ["a legacy encoding", "p.yaml", Buffer.from(SOURCES.yaml, "latin1"), /line 3 is not valid UTF-8/],
  ["a huge file", "p.json", " ".repeat(2 ** 20 + 1), /larger than 1 MiB/],
  ["broken JSON", "p.json", '{\n"changes": [],\n}', /line 3/],
  ["a JSON key given twice", "p.json", '{"changes": [],\n"changes": []}', /twice, at line 2/],
  ["a YAML key given twice", "p.yaml", "changes: []\nchanges: []", /twice, at line 2/],
  ["two YAML documents", "p.yaml", `${SOURCES.yaml}---\n${SOURCES.yaml}`, /multiple documents/],
  ["an unknown YAML tag", "p.yaml", "description: !env NAME", /tag/],
  ["deep YAML", "p.yaml", "[".repeat(50_000), /nested/],
  ["deep JSON", "p.json", "[".repeat(50_000) + "]".repeat(50_000), /nested/],
  ["a YAML cycle", "p.yaml", "changes: &a [*a]", /holds itself/],
  ["an alias bomb", "p.yaml", `a0: &a0 x\n${aliasBomb}`, /alias/],
  ["a syntax error", "p.ts", "export default {{", /does not run: .*p\.ts:1/],
  ["code that throws", "p.ts", 'throw new Error("no luck")', /does not run: no luck/],
  ["no default export", "p.ts", `export const plan = ${literal}`, /no default export/],
])("%s is refused with the file's name", async (_, name, content, message) => {
  const error = await load(name, content).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "invalid_plan", message: expect.stringMatching(message) });
  expect(error.message).toContain(`${name}: `);
});
