import { join } from "node:path";
import { Readable } from "node:stream";
import { afterEach, describe, expect, test, vi } from "vitest";
import { readSource } from "../../../src/authoring/import/read.js";
import { loadPlan } from "../../../src/compiler/load-plan.js";
import { checksum } from "../../../src/plan/checksum.js";
import { loadConfig } from "../../../src/plan/read/config-file.js";
import { readText } from "../../../src/plan/read/text.js";
import { tempFolder } from "../../support/folder.js";

const crlf = (text: string) => text.replaceAll("\n", "\r\n");
const FORMS = {
  "a byte-order mark": (text: string) => `\ufeff${text}`,
  CRLF: crlf,
  "UTF-16LE": (text: string) => Buffer.from(`\ufeff${crlf(text)}`, "utf16le"),
  "UTF-16BE": (text: string) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
};
const SQL = "-- café\ncreate table t (a text default 'é\nè');\ndrop table u";
const load = (name: string, files) => loadPlan({ id: "p", file: join(tempFolder(files), name) });
const read = (text) => readSource(join(tempFolder({ "m.SQL": text }), "m.SQL"));
const sqlPlan = (up: string) => ({ changes: [{ op: "sql" as const, up }] });
const IMPORTING = 'import { up } from "./_sql.js"; export default { changes: [{ op: "sql", up }] };';

afterEach(() => void vi.unstubAllEnvs());

describe.each(Object.entries(FORMS))("with %s", (_, save) => {
  test("SQL has the same statements on the same lines", async () => {
    expect((await read(save(SQL))).statements).toEqual((await read(SQL)).statements);
  });

  test("a file that a plan imports gives the same plan", async () => {
    const plan = await load("p.ts", { "p.ts": IMPORTING, "_sql.ts": save(`export const up = \`${SQL}\`;`) });
    expect(plan).toEqual(sqlPlan(SQL));
  });

  test(".env and the config give the same settings", async () => {
    vi.stubEnv("DATABASE_URL", undefined);
    const dir = tempFolder({
      ".env": save("# café\n  \nDATABASE_URL=postgres:///é\n"),
      "bellows.config.TS": save('export default {\n plansDir: "é" as string };\n'),
    });
    expect(await loadConfig(dir)).toEqual({ databaseUrl: "postgres:///é", plansDir: join(dir, "é") });
  });
});

test("a legacy encoding is named wherever it is", async () => {
  const legacy = (text: string) => Buffer.from(text, "latin1");
  await expect(read(legacy(SQL))).rejects.toThrow("m.SQL: line 1 is not valid UTF-8");
  await expect(loadConfig(tempFolder({ ".env": legacy("A=é") }))).rejects.toThrow(".env: line 1 is not valid UTF-8");
  const files = { "p.ts": IMPORTING, "_sql.ts": legacy(`export const up = \`${SQL}\`;`) };
  await expect(load("p.ts", files)).rejects.toThrow("_sql.ts: line 1 is not valid UTF-8");
});

test("the checksum ignores the line endings of SQL that a plan read by itself, but not an escape in it", () => {
  expect(checksum(sqlPlan(crlf(SQL)))).toBe(checksum(sqlPlan(SQL)));
  expect(checksum(sqlPlan("select e'\\r\n'"))).not.toBe(checksum(sqlPlan("select e'\\\n'")));
});

describe("limits", () => {
  const aliased = (count: number) => `changes:\n  - &a { op: sql, up: select 1 }\n${"  - *a\n".repeat(count)}`;

  test("a stream without an end is cut off", async () => {
    function* endless() {
      for (;;) yield Buffer.alloc(65_536, " ");
    }
    const reading = readText({ path: "stdin", code: "invalid_sql" }, 1, Readable.from(endless()));
    await expect(reading).rejects.toThrow("larger than 1 MiB");
  });

  test("1000 aliases are read, and no more", async () => {
    expect((await load("p.yaml", { "p.yaml": aliased(1000) })).changes).toHaveLength(1001);
    await expect(load("p.yaml", { "p.yaml": aliased(1001) })).rejects.toThrow("more than 1000 aliases");
  });

  test.each([
    [`a: &a ${"x".repeat(100_000)}\nb: [${"*a,".repeat(200)}]`, "16 MiB of text"],
    [`a: &a [${"1,".repeat(1000)}]\nb: [${"*a,".repeat(200)}]`, "100000 values"],
    ["]".repeat(500_000), "at line 1"],
  ])("YAML that grows is refused (%#)", async (text, message) => {
    await expect(load("p.yaml", { "p.yaml": text })).rejects.toThrow(message);
  });

  test("deep SQL is refused, and the parser lives on", async () => {
    const chain = (count: number) => `select 1${"+1".repeat(count)}`;
    for (const sql of [chain(1100), chain(100_000), `select ${"(".repeat(20_000)}`]) {
      await expect(read(sql)).rejects.toThrow("nested too deeply");
      await expect(load("p.json", { "p.json": JSON.stringify(sqlPlan(sql)) })).rejects.toThrow("nested too deeply");
    }
    expect((await read(chain(950))).statements).toHaveLength(1);
  });

  // Each of these would outlast the test if it were read in quadratic time.
  test.each([
    `\\x\n${"/* ".repeat(300_000)}`,
    `\\x\n${Array.from({ length: 100_000 }, (_, at) => `$a${at}$`).join(" ")}`,
    `Executing (default): selec 1${"; 1".repeat(100_000)}`,
    `query: select (\n${"1 --\n".repeat(20_000)}`,
  ])("broken SQL is refused (%#)", async (text) => {
    await expect(read(text)).rejects.toMatchObject({ code: "invalid_sql" });
  });

  test("a statement in a log is found before any amount of other output", async () => {
    const { statements } = await read(`query: drop table t\n${"copied one more row\n".repeat(5000)}`);
    expect(statements).toMatchObject([{ text: "drop table t" }]);
  });
});
