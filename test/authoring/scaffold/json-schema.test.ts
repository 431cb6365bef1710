import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { planJsonSchema } from "../../../src/authoring/scaffold/json-schema.js";
import { checksum } from "../../../src/plan/checksum.js";
import { planSchema } from "../../../src/plan/schema.js";

const read = (path: string) => readFileSync(join(import.meta.dirname, "../../..", path), "utf8");
const published = JSON.parse(read("plan.schema.json"));
const accepts = new Ajv({ allowUnionTypes: true }).compile(published);
const drop = { op: "dropTable", table: "drafts" };

test("plan.schema.json is current: `npm run schema` writes it", () => {
  expect(published).toEqual(planJsonSchema());
});

test("every op is described", () => {
  const ops = published.properties.changes.items.oneOf;
  expect(ops.length).toBeGreaterThan(20);
  for (const op of ops) expect(op).toMatchObject({ title: op.properties.op.const, description: expect.any(String) });
});

test.each(readdirSync(join(import.meta.dirname, "../../../plans")).filter((name) => /\.(json|yaml)$/.test(name)))(
  "it accepts %s",
  (name) => {
    expect(accepts(parse(read(`plans/${name}`))) || accepts.errors).toBe(true);
  },
);

test.each([
  { changes: [] },
  { changes: [{ op: "dropTabel", table: "a" }] },
  { changes: [{ op: "addColumn", table: "a", column: "b" }] },
  { changes: [{ ...drop, cascade: true }] },
  { changes: [{ op: "backfill", table: "a", transform: "rows => rows" }] },
  { changes: [drop], dualWrite: "both" },
  { changes: [drop], backfill: { batchSize: 0 } },
])("it rejects %j, as loading does", (plan) => {
  expect([accepts(plan), planSchema.safeParse(plan).success]).toEqual([false, false]);
});

test("$schema is accepted, and is no part of the checksum", () => {
  const pointed = { $schema: "plan.schema.json", changes: [drop] };
  expect(accepts(pointed)).toBe(true);
  expect(checksum(planSchema.parse(pointed))).toBe(checksum(planSchema.parse({ changes: [drop] })));
});
