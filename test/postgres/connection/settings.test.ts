import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { ID } from "../../compiler/harness.js";
import { freshDatabase } from "../../support/database.js";
import { ask } from "../../support/pgbouncer.js";
import { tempProject } from "../../support/project.js";
import { snapshot } from "../../support/snapshot.js";

const SETUP = String.raw`create table "événements" (at timestamptz, day date, span interval, blob bytea, ratio float8,
    size int check (size > 0), note text default 'a\b', primary key (at, day, span, blob));
  create index on "événements" (size) where day > '2020-02-01' and span > '-1 day +2 hours' and note <> 'x\y';
  insert into "événements" select timestamptz '2026-03-01 00:00+00' + g * interval '7 hours', date '2026-01-01' + g,
    g * interval '-1 day 2 hours', int4send(g), g / 7.0, g, 'café ' || g from generate_series(1, 200) g`;
const LABEL = String.raw`concat_ws('\', day, span, blob, ratio, extract(epoch from at), note)`;
const table = "événements";
const PLAN = {
  backfill: { batchSize: 30 },
  changes: [
    { op: "addColumn", table, column: "résumé", type: "text", nullable: false, up: LABEL },
    { op: "changeColumnType", table, column: "size", type: "bigint" },
    { op: "sql", up: `comment on table "événements" is 'A comment long enough to be cut in the title of its step'` },
  ],
};
const DIRECT = `alter table "événements" add "résumé" text, alter size type bigint; update "événements" set "résumé" = ${LABEL};
  alter table "événements" alter "résumé" set not null; ${PLAN.changes[2]?.up}`;
const WRITE = `insert into public."événements" values ('2026-01-02 03:04+00', '2026-01-02', 'P-1DT2H', int4send(0), 1 / 3.0, 1);
  update public."événements" set ratio = 2 / 3.0 where size = 9`;

const options = (settings: object) =>
  Object.entries(settings)
    .map(([name, value]) => `-c ${name}=${value}`)
    .join(" ");

const ODD = {
  timezone: "Asia/Kathmandu",
  datestyle: "German,DMY",
  intervalstyle: "sql_standard",
  bytea_output: "escape",
  extra_float_digits: -3,
  standard_conforming_strings: "off",
  search_path: "nowhere,public",
  default_transaction_isolation: "serializable",
  quote_all_identifiers: "on",
  transform_null_equals: "on",
  array_nulls: "off",
  client_encoding: "WIN1251",
  client_min_messages: "log",
};
const IMPATIENT = { statement_timeout: 20, lock_timeout: 1, idle_in_transaction_session_timeout: 1 };

/** A database beside `freshDatabase`'s own, in another encoding. */
async function encodedDatabase(encoding: string) {
  const host = await freshDatabase();
  const name = `${host.name}_encoded`;
  await host.admin(`create database ${name} owner owner template template0 encoding '${encoding}' locale 'C'`);
  onTestFinished(async () => void (await host.admin(`drop database ${name} with (force)`)));
  const url = Object.assign(new URL(host.url), { pathname: `/${name}` }).href;
  const plain = new pg.Client(url);
  await plain.connect();
  onTestFinished(() => plain.end());
  const query = async (sql: string) => [await plain.query(sql)].flat().at(-1)?.rows ?? [];
  return { name, url, query, admin: query };
}

test.each([
  ["UTF8", { ...ODD, ...IMPATIENT }],
  ["LATIN1", { datestyle: "SQL,DMY", intervalstyle: "iso_8601", default_transaction_isolation: "repeatable read" }],
  ["SQL_ASCII", { timezone: "America/St_Johns", datestyle: "Postgres,MDY", intervalstyle: "postgres_verbose" }],
])("a %s database with other settings ends as the plain DDL does", async (encoding, settings) => {
  const [db, expected] = [await encodedDatabase(encoding), await encodedDatabase(encoding)];
  await db.query(SETUP);
  // The session that is open keeps the defaults.
  for (const [name, value] of Object.entries(settings))
    await db.query(`alter database ${db.name} set ${name} = ${name === "search_path" ? value : `'${value}'`}`);
  const bellows = tempProject(db, { [ID]: PLAN }).bellows();
  await bellows.up();
  const application = options({ ...ODD, search_path: "nowhere", statement_timeout: 0, lock_timeout: 0 });
  await ask(`${db.url}?options=${encodeURIComponent(application)}`, WRITE);
  expect(await bellows.verify(ID)).toMatchObject({ ok: true });
  expect((await bellows.doctor()).findings.filter(({ level }) => level === "problem")).toEqual([]);
  await bellows.up({ autoApprove: true });
  for (const { at } of (await bellows.history()).events)
    expect(Math.abs(Date.now() - +new Date(at))).toBeLessThan(600_000);
  await expected.query(`${SETUP}; ${WRITE}; ${DIRECT}`);
  expect(await snapshot(db)).toEqual(await snapshot(expected));
});

test("the time zone and date order of the session that starts a plan hold for every other session", async () => {
  const setup =
    "create table t (id int primary key, at timestamp, day text); insert into t values (1, '2026-01-01', '01/02/2026')";
  const db = await freshDatabase(setup);
  const changes = [
    { op: "changeColumnType", table: "t", column: "at", type: "timestamptz" },
    { op: "changeColumnType", table: "t", column: "day", type: "date" },
  ];
  const project = tempProject(db, { [ID]: { changes } });
  const starter = encodeURIComponent(options({ timezone: "Asia/Tokyo", datestyle: "SQL,DMY" }));
  await project.bellows({ databaseUrl: `${db.url}?options=${starter}` }).up({ detach: true });
  await db.query("set timezone = 'America/Lima'; insert into t values (2, '2026-01-01', '01/02/2026')");
  await project.bellows().up({ autoApprove: true });
  expect(await db.query("select distinct (at at time zone 'UTC')::text as at, day::text from t")).toEqual([
    { at: "2025-12-31 15:00:00", day: "2026-02-01" },
  ]);
});
