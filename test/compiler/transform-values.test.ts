import { expect, onTestFinished, test, vi } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { ID } from "./harness.js";

async function transform(setup: string, code: string) {
  vi.stubEnv("TZ", "Europe/Berlin");
  onTestFinished(() => void vi.unstubAllEnvs());
  const db = await freshDatabase(setup);
  const plan = `export default { changes: [{ op: "backfill", table: "t", transform: ${code} }] }`;
  await tempProject(db, { [ID]: plan })
    .bellows()
    .up();
  return db;
}

const TYPES = `create type pair as (n numeric, at timestamp); create type mood as enum ('ok', 'so so');
  create domain amounts as numeric[]; create domain doc as jsonb`;
const SAMPLES: Record<string, string[]> = {
  "numeric[]": [
    "{12345678901234567.89,12345678901234567.88,1.10,5.00,NaN,NULL}",
    "[0:1][-1:0]={{1.0,2},{3,0.10}}",
    "{}",
  ],
  amounts: ["{9007199254740993}"],
  "bigint[]": ["[5:6]={9007199254740993,-1}"],
  timestamp: ["2026-03-29 02:30:00.123456", "infinity", "0044-03-15 12:00 BC", "294276-12-31 23:59:59"],
  timestamptz: ["2026-10-25 00:30:00.000001+00", "-infinity", "1800-01-01 00:00:00+00"],
  "timestamp[]": ['{"2026-03-29 02:30:00.000001","2026-03-29 02:30:00.000002",infinity}'],
  date: ["1893-04-01", "0001-01-01 BC", "infinity"],
  interval: ["-1 years 2 mons -3 days 2562047787:00:54.775807", "-0.000001 s"],
  "interval[]": ['{"1 mon -0.000001 s"}'],
  json: ['{"b": 1.0,  "1": 9007199254740993, "b": 1e400}', '"[not json"', "null", "5.00", '"\\u0000"'],
  jsonb: ["[9007199254740993, null]", "9007199254740993", "null", '"{}"', "true"],
  doc: ['{"n": 0.1000000000000000000001}'],
  "jsonb[]": ['{"\\"a\\"","[1, 2.50]","null",NULL,9007199254740993,"\\"[1]\\""}', '{{1,"[2]"},{"{}",4}}'],
  bytea: ["\\x00ff5c22"],
  "bytea[]": ['{"\\\\x00ff",NULL}'],
  float8: ["-0", "NaN", "5e-324", "0.30000000000000004"],
  "real[]": ["{-0,Infinity,3.4028235e+38}"],
  "text[]": ['{"NULL",NULL,"","a\\\\b\\"","{}"}'],
  tstzrange: ['["2026-03-29 01:30:00.000001+00",)'],
  "numrange[]": ['{"[1.10,2)",empty}'],
  point: ["(0.1,-0)"],
  "circle[]": ['{"<(1,2),3>"}'],
  pair: ['(1.10,"2026-03-29 02:30:00.000001")'],
  "mood[]": ['{"so so",ok}'],
};

test("a value that is copied to another column arrives exactly, whatever its type", async () => {
  const samples = Object.values(SAMPLES);
  const columns = Object.keys(SAMPLES).map((type, at) => `a${at} ${type}, b${at} ${type}, c${at} ${type}`);
  const rows = [0, 1, 2, 3, 4].map((id) => `(${id}, ${samples.map((list) => (list[id] ? `'${list[id]}'` : "null"))})`);
  const db = await transform(
    `${TYPES}; create table t (id int primary key, ${columns});
      insert into t (id, ${samples.map((_, at) => `a${at}`)}) values ${rows}`,
    `(rows) => { for (const row of rows) for (let at = 0; at < ${samples.length}; at++) {
      const value = row["a" + at];
      row["b" + at] = value;
      row["c" + at] = Array.isArray(value) && value.length > 0 ? [...value] : value;
    } }`,
  );
  const read = (prefix: string) =>
    db.query(
      `select ${Object.keys(SAMPLES).map((type, at) => `${prefix}${at}::text as "${type}"`)} from t order by id`,
    );
  expect(await read("b")).toEqual(await read("a"));
  expect(await read("c")).toEqual(await read("a"));
});

/** The type, the value, what the transform makes of it as `v`, the result, and the result's type if it is another. */
const EDITS = [
  ["numeric[]", "{12345678901234567.89,1.10,5.00}", "[...v, 1]", "{12345678901234567.89,1.10,5.00,1}"],
  [
    "numeric[]",
    "{9007199254740993,9007199254740992}",
    "[v[0] > 0 ? 0 : 1, ...v]",
    "{0,9007199254740993,9007199254740992}",
  ],
  ["numeric[]", "[0:1]={1.10,2.00}", "(v.push(3), v)", "[0:2]={1.10,2.00,3}"],
  ["numeric[]", "[0:1]={1,2}", "[7]", "{7}"],
  ["numeric[]", "{{1.10},{2.00}}", "v.map((each) => [...each, 0])", "{{1.10,0},{2.00,0}}"],
  ["numeric[]", "{1.00,2.0}", "v", "{1,2}", "int[]"],
  ["numeric[]", "{0.1000000000000000000001}", "({ v })", '{"v": [0.1000000000000000000001]}', "jsonb"],
  [
    "jsonb[]",
    '{"\\"a\\"",[1.0],"null",NULL}',
    '[...v, "b", [2], \'{"c":3}\']',
    '{"\\"a\\"",[1.0],"null",NULL,"\\"b\\"",[2],"{\\"c\\": 3}"}',
  ],
  [
    "jsonb",
    '{"a": {"id": 9007199254740993, "n": 5.00}}',
    "({ a: { ...v.a, x: 1 } })",
    '{"a": {"n": 5.00, "x": 1, "id": 9007199254740993}}',
  ],
  ["jsonb", '[{"id": 9007199254740993}, {"id": 9007199254740992}]', "v.slice(0, 1)", '[{"id": 9007199254740993}]'],
  ["jsonb", '{"id": 9007199254740993}', "v.id", "9007199254740993", "bigint"],
  [
    "jsonb",
    '{"id": 9007199254740993}',
    "({ ...structuredClone(v), x: undefined, y: v.id })",
    '{"y": 9007199254740993, "id": 9007199254740993}',
  ],
  ["jsonb", "{}", "({ toJSON: () => null })", "null"],
  ["jsonb", "{}", "JSON.stringify({ a: 1 })", '{"a": 1}'],
  [
    "timestamp[]",
    '{"2026-03-29 02:30:00.000001"}',
    "[new Date(2026, 0, 1), ...v]",
    '{"2026-01-01 00:00:00","2026-03-29 02:30:00.000001"}',
  ],
  ["timestamp", "2026-01-01 10:00:00.000001", "(v.setHours(11), v)", "2026-01-01 11:00:00"],
  ["date", "2026-03-29", "v", "2026-03-29 00:00:00", "timestamp"],
];

test("an edit leaves the rest of an array or a document as it was", async () => {
  const target = (at: number) => (EDITS[at]?.[4] ? `b${at}` : `a${at}`);
  const db = await transform(
    `create table t (id int primary key, ${EDITS.map(([type, , , , other], at) => `a${at} ${type}, b${at} ${other ?? "int"}`)});
      ${EDITS.map(([, value], at) => `insert into t (id, a${at}) values (${at}, '${value}')`).join(";")}`,
    `(rows) => rows.map((row) => [${EDITS.map(([, , edit], at) => `(v) => ({ ${target(at)}: ${edit} })`)}][row.id](row["a" + row.id]))`,
  );
  const rows = await db.query(
    `select coalesce(${EDITS.map((_, at) => `${target(at)}::text`)}) as got from t order by id`,
  );
  expect(rows.map(({ got }) => got)).toEqual(EDITS.map(([, , , expected]) => expected));
});

test("a number that could be either of two is a bad row, and is not guessed", () =>
  expect(
    transform(
      "create table t (id int primary key, ids numeric[]); insert into t values (1, '{9007199254740993,9007199254740992}')",
      "(rows) => rows.map(({ ids }) => ({ ids: ids.slice(1) }))",
    ),
  ).rejects.toThrow(/9007199254740993 or 9007199254740992.*`set`/));
