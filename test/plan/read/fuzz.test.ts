// Whatever the input, a reader gives a result or an error that is meant for the user.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { withoutMetaCommands } from "../../../src/authoring/import/read/psql.js";
import { loadPlan } from "../../../src/compiler/load-plan.js";
import { parseDuration } from "../../../src/duration.js";
import { BellowsError } from "../../../src/errors.js";
import { Bellows, importSql } from "../../../src/index.js";
import { loadConfig } from "../../../src/plan/read/config-file.js";
import { parseExpression } from "../../../src/postgres/sql/expression.js";
import { loadParser, parseStatements } from "../../../src/postgres/sql/parser.js";
import { tempFolder } from "../../support/folder.js";

const runs = (numRuns: number) => ({ seed: 7, numRuns: numRuns * Number(process.env.FUZZ_FACTOR ?? 1) });
const EXAMPLES = join(import.meta.dirname, "../../../plans");
const BITS = [..."\n\r\t :,;#&*!|>-[]{}()'\"\\$%@`é\0\ufeff😀", "", "<<: ", "--", "/*", "*/", "$1", "$$", "null", "? "];

beforeAll(loadParser);
afterEach(() => void vi.unstubAllEnvs());

/** The text with a few stretches replaced, by a symbol or by one of its own words. */
function damaged(text: string) {
  const insert = fc.constantFrom(...BITS, ...text.split(/\s+/).map((word) => ` ${word} `));
  const edit = fc.tuple(fc.noBias(fc.nat(text.length)), fc.nat(8), insert);
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) => edits.reduce((now, [at, cut, put]) => now.slice(0, at) + put + now.slice(at + cut), text));
}

function outcomeOf(work: Promise<unknown>) {
  return work.then(
    () => "read",
    (error) => (error instanceof BellowsError && error.exitCode === 2 ? "refused" : Promise.reject(error)),
  );
}

test("damaged plans", async () => {
  const dir = tempFolder();
  const samples = readdirSync(EXAMPLES)
    .filter((name) => /\.(yaml|json)$/.test(name))
    .map((name) => fc.tuple(fc.constant(join(dir, name)), damaged(readFileSync(join(EXAMPLES, name), "utf8"))));
  const outcomes = new Set<string>();
  const property = fc.asyncProperty(fc.oneof(...samples), async ([file, text]) => {
    writeFileSync(file, text);
    outcomes.add(await outcomeOf(loadPlan({ id: "p", file })));
  });
  await fc.assert(property, runs(200));
  expect(outcomes.size).toBe(2);
});

test("any bytes as a plan", async () => {
  const dir = tempFolder();
  const property = fc.asyncProperty(fc.uint8Array(), fc.constantFrom("json", "yaml", "ts"), async (bytes, ending) => {
    const file = join(dir, `p.${ending}`);
    writeFileSync(file, bytes);
    expect(await outcomeOf(loadPlan({ id: "p", file }))).toBe("refused");
  });
  await fc.assert(property, runs(40));
});

const SCRIPTS = [
  `\\set x 1\nbegin; create type m as enum ('a'); create table t (id serial primary key, a text default e'\\'', b int references u (id));
   -- bellows-allow: irreversible\nalter table u add c int not null default 0, alter d type bigint using d::bigint, drop e;
   alter table u rename f to g; create unique index on u (lower(g)) where c > 0; update u set c = 1 where g is null;
   alter table u add constraint k check (c > 0) not valid; commit;\ncopy t from stdin;\n1\t'\n\\.\ndrop table v;`,
  `query: ALTER TABLE "u" ADD "a" text\nquery: UPDATE "u" SET "a" = $1 -- PARAMETERS: ["x"]\nMigration A has been executed`,
  `Executing (default): DROP INDEX "i";\nExecuting (a-1): UPDATE "u" SET "a"=$1 WHERE "b" = $2; "x", 2\n== a: migrated`,
  `10:00:00.000 [debug] QUERY OK db=1ms\nUPDATE "u" SET "a" = $1 ["x"]\n10:00:00.001 [debug] QUERY OK\nDROP TABLE "v" []`,
];

test("damaged SQL and logs, for check and import", async () => {
  const dir = tempFolder();
  const [path, bellows] = [join(dir, "m.sql"), new Bellows({ plansDir: dir })];
  const outcomes = new Set<string>();
  const property = fc.asyncProperty(fc.oneof(...SCRIPTS.map(damaged)), async (text) => {
    writeFileSync(path, text);
    outcomes.add(await outcomeOf(bellows.check({ paths: [path], database: false })));
    await outcomeOf(importSql(path, { format: "json", write: false }));
  });
  await fc.assert(property, runs(200)).finally(() => bellows.close());
  expect(outcomes.size).toBe(2);
});

test("a backslash in a string is no meta-command", () => {
  const body = fc.string({ unit: fc.constantFrom("a", "\n", "\\\\", "\\'", "''", "\\n", ";") });
  const property = fc.property(body, (text) => {
    const sql = `select e'${text}';\n`;
    expect(withoutMetaCommands(`${sql}\\q`)).toMatchObject({ sql, asides: [{ text: "\\q" }] });
  });
  fc.assert(property, runs(300));
});

test("an expression that is accepted stays one value of one statement", () => {
  const words = [
    "1",
    "a",
    "(",
    ")",
    ";",
    ",",
    "'",
    "e'",
    "\\",
    '"',
    "$$",
    "--",
    "\n",
    "/*",
    "*/",
    "+",
    " select ",
    " or ",
  ];
  let accepted = 0;
  const property = fc.property(fc.string({ unit: fc.constantFrom(...words), maxLength: 7 }), (source) => {
    let text: string;
    try {
      text = parseExpression(source).text;
    } catch (error) {
      return void expect(error).toBeInstanceOf(BellowsError);
    }
    accepted++;
    const targetList = [{}, { ResTarget: { name: "last" } }];
    expect(parseStatements(`select ${text}, 0 as last`)).toMatchObject([{ node: { SelectStmt: { targetList } } }]);
  });
  fc.assert(property, runs(1500));
  expect(accepted).toBeGreaterThan(30);
});

test("no blank line, comment or other variable hides one in .env", async () => {
  const dir = tempFolder();
  const lines = fc.array(fc.constantFrom("", " ", "\t", "#", "# it's", ' # a="', "FUZZ_A=", "FUZZ_A='x' # y", "words"));
  const own = fc.constantFrom("DATABASE_URL=a=b", ' export DATABASE_URL = "a=b" ', "DATABASE_URL='a=b' # c");
  const property = fc.asyncProperty(lines, own, lines, async (before, line, after) => {
    for (const name of ["DATABASE_URL", "FUZZ_A"]) vi.stubEnv(name, undefined);
    writeFileSync(join(dir, ".env"), [...before, line, ...after].join("\n"));
    expect((await loadConfig(dir)).databaseUrl).toBe("a=b");
  });
  await fc.assert(property, runs(100));
});

test("a duration is a finite time or none", () => {
  const unit = fc.constantFrom("0", "9".repeat(200), "1", ".", "-", "e", " ", "ms", "s", "d");
  const property = fc.property(fc.string({ unit, maxLength: 4 }), (text) => {
    const ms = parseDuration(text) ?? 0;
    expect(ms >= 0 && ms < Number.MAX_SAFE_INTEGER).toBe(true);
  });
  fc.assert(property, runs(2000));
});
