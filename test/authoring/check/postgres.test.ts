// The rules' claims, against what PostgreSQL does.
import { expect, test } from "vitest";
import { STEADY } from "../../../src/compiler/hazards/volatility.js";
import { Bellows } from "../../../src/index.js";
import { freshDatabase } from "../../support/database.js";
import { tempFolder } from "../../support/folder.js";
import { tempProject } from "../../support/project.js";

const SETUP = `
  create table p (id int primary key); insert into p values (1);
  create domain positive as int check (value > 0);
  create domain plain as int;
  create function steady() returns int stable language plpgsql as 'begin return 1; end';
  create function unsteady() returns int language plpgsql as 'begin return 1; end';
  create table t (id int not null, n int default 1, v varchar(10), x text, d numeric(8, 2), at timestamp(3), c char(3),
    list varchar(5)[], net cidr, bits varbit(4), proven int default 1, checked varchar(5) check (checked <> ''),
    lowered varchar(5), keyed varchar(5), zoned timestamptz, dated timestamp, ats timestamp[], constraint k check (proven is not null));
  insert into t (id) select generate_series(1, 50);
  alter table t add constraint later check (n > 0) not valid;
  create unique index on t (id); create unique index by_sum on t ((id + n)); create unique index by_both on t (id, n);
  create index on t (lower(lowered)); create index on t (keyed); create index on t (dated)`;

const ACTIONS = `add a int | add a int not null default 1 | add a timestamptz default now() | add a float default random()
  | add a timestamptz default clock_timestamp() | add a int default steady() | add a int default unsteady() | add a serial
  | add a int generated always as identity | add a int generated always as (n) stored | add a positive | add a plain
  | add a int check (a > 0) | add a int unique | add a int references p | add a int default 1 references p
  | alter n type bigint | alter n type integer | alter n type int using n + 1 | alter v type varchar(20) | alter v type varchar(5)
  | alter v type text | alter v type text using v::text | alter v type varchar(20) using v::varchar(20) | alter v type varchar
  | alter v type varchar(20) using v::text | alter x type varchar | alter x type varchar(50) | alter d type numeric(10, 2)
  | alter d type numeric(10, 3) | alter d type numeric | alter d type numeric(10) | alter at type timestamp(6) | alter at type timestamp
  | alter at type timestamp(0) | alter c type char(5) | alter c type text | alter list type varchar(9)[] | alter list type text[]
  | alter list type varchar[] | alter net type inet | alter bits type varbit(8) | alter checked type varchar(9)
  | alter lowered type varchar(9) | alter keyed type text | alter keyed type text collate "POSIX"
  | alter n set not null | alter id set not null | alter proven set not null | alter proven set not null, drop constraint k
  | add check (n > 0) | add check (n > 0) not valid | validate constraint later | validate constraint later, add a int
  | add foreign key (n) references p | add foreign key (n) references p not valid | add unique (id)
  | add unique using index by_both | add primary key using index by_both | set unlogged | set (fillfactor = 50)`;

const TO_ZONED = "alter table t alter at type timestamptz";
const STATEMENTS = [
  ...ACTIONS.split("|").map((action) => `alter table t ${action.trim()}`),
  "create index on t (n)",
  "reindex table t",
  ...["UTC", "Etc/GMT", "+00:00", "Europe/London"].map((zone) => `set local timezone = '${zone}'; ${TO_ZONED}`),
  ...[
    "at type timestamptz(3)",
    "at type timestamptz(6)",
    "zoned type timestamp",
    "dated type timestamptz",
    "ats type timestamptz[]",
    "at type timestamptz using at::timestamptz",
    "at type timestamptz using at at time zone 'UTC'",
  ].map((action) => `set local timezone = 'UTC'; alter table t alter ${action}`),
  TO_ZONED,
  "cluster t using by_sum",
];

const STATE = `select pg_relation_filenode('t') as file, pg_stat_get_xact_numscans('t'::regclass)::int as scans,
  exists (select from pg_locks where relation = 't'::regclass and pid = pg_backend_pid()
    and mode in ('ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')) as blocks`;

test("it reports a rewrite, or a scan under a blocking lock, exactly when PostgreSQL makes one", async () => {
  const db = await freshDatabase(SETUP);
  const dir = tempFolder(Object.fromEntries(STATEMENTS.map((sql, at) => [`${at}.sql`, sql])));
  const bellows = new Bellows({ databaseUrl: db.url });
  const [claimed, seen] = [new Map(), new Map()];
  for (const [at, sql] of STATEMENTS.entries()) {
    const { findings } = await bellows.check({ paths: [`${dir}/${at}.sql`], database: true });
    const has = (...codes: string[]) => findings.some(({ hazard }) => codes.includes(hazard));
    claimed.set(sql, has("table-rewrite") ? "rewrite" : has("scan-under-lock", "blocking-index") ? "scan" : "quick");
    const [before] = await db.query(`begin; ${STATE}`);
    const [after] = await db.query(`${sql}; ${STATE}`);
    await db.query("rollback");
    const scanned = after.blocks && after.scans > before.scans;
    seen.set(sql, after.file !== before.file ? "rewrite" : scanned ? "scan" : "quick");
  }
  await bellows.close();
  expect(Object.fromEntries(claimed)).toEqual(Object.fromEntries(seen));
  expect(new Set(seen.values()).size).toBe(3);
});

const FUNCTIONS = `create function stamp() returns trigger language plpgsql as 'begin return new; end';
  create function twice(int) returns int immutable language sql as 'select 2 * $1';`;
const DEPENDENTS = {
  "the trigger stamped of parts": "create trigger stamped before insert on parts for each row execute function stamp()",
  "the default or formula of the column n of t": "alter table t alter n set default twice(1)",
  "the constraint small of t": "alter table t add constraint small check (twice(n) < 9) not valid",
  "the index doubled": "create index concurrently doubled on t (twice(n))",
  "the view outermost": "create view innermost as select twice(1); create view outermost as table innermost",
  "the policy own of t": "create policy own on t using (twice(n) = 2)",
};

test("a database shows which dependents of a CASCADE are not made again", async () => {
  const all = Object.values(DEPENDENTS);
  const db = await freshDatabase(`create table t (n int); create table parts (id int) partition by list (id);
    create table part partition of parts default; ${FUNCTIONS} ${all.join(";").replace("concurrently", "")}`);
  const remake = (some: string[]) => `drop function stamp, twice cascade; ${FUNCTIONS} ${some.join(";")}`;
  const lacking = all.map((_, at) => remake(all.toSpliced(at, 1)));
  const dir = tempFolder(Object.fromEntries([...lacking, remake(all)].map((sql, at) => [`${at}.sql`, sql])));
  const bellows = tempProject(db).bellows();
  for (const [at, lost] of [...Object.keys(DEPENDENTS), undefined].entries()) {
    const { findings } = await bellows.check({ paths: [`${dir}/${at}.sql`], database: true });
    expect(findings.map(({ level, message }) => `${level} ${message}`)).toEqual(
      lost ? [expect.stringMatching(`^unsafe .*${lost}, which`)] : [],
    );
  }
});

test("what is unsafe in a file, but has always run in a plan, is advice there", async () => {
  const db = await freshDatabase(`create table t (a varchar(5), b int); create unique index one on t (lower(a));
    create view v as select * from t; create materialized view m as select a from t`);
  const up = `drop index concurrently one; drop view v; create view v as select a from t;
    drop materialized view m; create materialized view m as table t`;
  const bellows = tempProject(db, { "1_a": { changes: [{ op: "sql", up, down: "select 1" }] } }).bellows();
  const found = async (paths: string[]) =>
    (await bellows.check({ paths, database: true })).findings.map(({ level, hazard }) => `${level} ${hazard}`);
  const codes = ["breaking-drop", "breaking-drop", "blocking-refresh"];
  expect(await found([tempFolder({ "a.sql": up })])).toEqual(codes.map((code) => `unsafe ${code}`));
  expect(await found([])).toEqual(codes.map((code) => `advice ${code}`));
  expect((await bellows.up()).plans[0].state).toBe("done");
});

test("every function that it takes for steady exists, and none is volatile", async () => {
  const db = await freshDatabase();
  // PostgreSQL 14 alone marks timezone(text, timetz) as volatile, which the rules cannot tell from its other forms.
  const rows = await db.query(
    `select proname from pg_proc where proname = any ($1) and oid <> 'timezone(text, timetz)'::regprocedure
     group by 1 having bool_and(provolatile <> 'v')`,
    [[...STEADY]],
  );
  expect(new Set(rows.map(({ proname }) => proname))).toEqual(STEADY);
});
