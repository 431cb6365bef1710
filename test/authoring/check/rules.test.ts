import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { hazardsOf, hazardsOfHistory } from "../../../src/compiler/hazards/hazards.js";
import { loadParser, parseStatements } from "../../../src/postgres/sql/parser.js";

beforeAll(loadParser);

/** Advice is in brackets. */
const shown = (hazards: ReturnType<typeof hazardsOf>) =>
  hazards.map(({ code, level }) => (level === "advice" ? `(${code})` : code)).join(" ");

const FOREIGN_KEY = "foreign key (a) references p on delete cascade";
const CASES: Record<string, string[]> = {
  "": [
    "alter table t add a int, add b text not null default 'x', add c timestamptz default now()",
    "alter table t add a numeric(10), alter b drop not null, alter c set default random(), drop constraint k",
    "alter table t add a int generated always as (1) virtual",
    "create index concurrently on t (a); drop index concurrently i; reindex table concurrently t; vacuum (full false) t",
    "create index on only t (a); refresh materialized view concurrently m; lock t in row share mode",
    "alter table t add constraint k check (a > 0) not valid; alter table t validate constraint k",
    "begin; alter table t add constraint k check (a > 0) not valid; commit; begin; alter table t validate constraint k",
    "alter table t add check (a is not null) not valid; alter table t validate constraint t_a_check; alter table t alter a set not null",
    "alter table t add constraint k unique using index i; alter index i rename to j; alter table t rename constraint k to l",
    `create index concurrently on t (a, b); alter table t add ${FOREIGN_KEY} not valid`,
    "create table t (a serial); create index on t (a); alter table t add b int not null, drop a; update t set b = 1; truncate t",
    "create table public.t (a int); alter table t rename to u; alter table u alter a type text; drop table u",
    "set search_path = app; create table t (a int); create index on app.t (a)",
    "create temp table t as select 1 a; delete from t; drop table t",
    "alter table t add a int; alter table t rename a to b; alter table t drop b",
    "begin; alter table t rename to u; create view t as select * from u; commit",
    "drop view v; create view v as select 1",
    "create function f() returns int stable language sql as 'select 1'; alter table t add a int default f()",
    "create function f() returns void language sql begin atomic delete from t; end",
    "update t set a = 1 where id = 5; delete from t where id in (1, 2) or id = $1",
    "update t set a = 1 where id between 1 and 1000; update t set a = 1 where id >= $1 and id < $2 and a is null",
    "delete from t where ctid = any (array(select ctid from t limit 100))",
    "with b as (select id from t limit 100) update t set a = 1 from b where t.id = b.id",
    "update t set a = 1 where id in (select id from t where a is null limit 500)",
    'lock table schema_migrations; delete from "SequelizeMeta" where name = $1',
    "do $$ begin create type e as enum (); exception when duplicate_object then null; end $$; alter type e add value 'a'",
    "do $$ begin for n in 1..9 loop update t set a = 1 where id between n and n + 9; commit; end loop; end $$",
    "begin; analyze t; commit",
  ],
  "table-rewrite": [
    "alter table t alter a type bigint",
    "alter table t add a uuid not null default gen_random_uuid()",
    "alter table t add a text default unheard_of()",
    "alter table t add a bigserial",
    "vacuum full",
    "cluster t",
    "alter table t set tablespace s",
    "create domain d as int check (value > 0); alter table t add a d",
    "create type n as enum (); alter table t alter a type n using a::text::n; alter type e rename to o; alter type n rename to e",
  ],
  "scan-under-lock": [
    "alter table t alter a set not null",
    "alter table t add a int check (a > 0)",
    "alter table t add check (a is not null) not valid; alter table t alter a set not null",
    "begin; alter table t add constraint k check (a > 0) not valid; alter table t validate constraint k; commit",
    "alter table t add constraint k check (a > 0) not valid, validate constraint k",
    "alter table p attach partition t for values in (1)",
    "alter domain d set not null",
    "alter table t validate constraint t_team_fkey; alter table t alter team set not null",
  ],
  "blocking-index": [
    "create unique index on t (a)",
    "alter table t add a int unique",
    "alter table t add primary key (a)",
    "alter table t add exclude using gist (a with &&)",
    "reindex schema s",
    "alter table t add check (a = 1) not valid; alter table t validate constraint t_a_check; create table p (a int) partition by list (a); alter table p attach partition t for values in (1); create index on p (a)",
    'create table "T" (a int); create index on t (a)',
    "create table other.t (a int); create index on t (a)",
    "do $$ begin if true then execute 'create index on t (a)'; end if; end $$",
  ],
  "blocking-refresh": ["refresh materialized view m"],
  "breaking-rename": [
    "alter table t rename a to b",
    "alter table t rename to u",
    "alter table t set schema s",
    "alter type e rename value 'a' to 'b'",
    "alter type e rename to f",
  ],
  "breaking-rename blocking-index": ["alter table t rename to u; create table t (a int); create index on u (a)"],
  "breaking-drop (irreversible)": ["alter table t drop a", "drop table if exists t; create table t ()"],
  "breaking-drop": ["drop view v", "drop type e cascade", "drop schema s cascade"],
  "(breaking-drop)": ["drop function f(int)"],
  "required-column": [
    "alter table t add a int not null",
    "alter table t add a int not null default null",
    "alter table t add a int not null default 0; alter table t alter a drop default",
  ],
  "unbatched-update": [
    "update t set a = 1",
    "create view v as select * from t; update v set a = 1",
    "delete from t where a is null",
    "update t set a = 1 where id > 5",
    "update t set a = 1 where id = 5 or a = 2",
    "update t set a = 1 where id between 1 and 90000000",
    "update t set a = u.a from u where t.id = u.id",
    "update t set a = 1 where id in (select id from u)",
    "with gone as (delete from t returning *) insert into u select * from gone",
    "merge into t using u on t.id = u.id when matched then delete",
    "do $$ declare r record; begin for r in select id from t loop update t set a = 1 where id = r.id; end loop; end $$",
  ],
  truncate: ["truncate t"],
  "explicit-lock": ["lock t"],
  "concurrently-in-transaction": [
    "begin; create index concurrently on t (a)",
    "do $$ begin drop index concurrently i; end $$",
  ],
  "(scan-under-lock)": ["alter table t validate constraint email_set; alter table t alter email set not null"],
  "(blocking-index-drop)": ["drop index i"],
  "scan-under-lock (foreign-key-no-index)": [`alter table t add ${FOREIGN_KEY}`],
  "(foreign-key-no-index)": [`create table t (a int, b int, primary key (b, a), ${FOREIGN_KEY})`],
  "(foreign-key-no-delete-rule)": [
    "create table t (a int primary key references p, b int unique references p on delete no action)",
  ],
  "(numeric-no-precision)": ["create table t (a decimal)"],
  "(irreversible)": ["alter type e add value 'a'"],
  "(unchecked)": [
    "do $$ begin execute format('drop table %I', 't'); end $$",
    "do language plperl $$ 1 $$",
    "call p()",
    "do $$ nonsense $$",
  ],
};

test.each(Object.entries(CASES).flatMap(([expected, all]) => all.map((sql) => [sql, expected])))(
  "%s: %s",
  (sql, expected) => {
    expect(shown(hazardsOf(parseStatements(sql)))).toBe(expected);
  },
);

test("a later migration knows what the earlier ones made, but their tables are in use", () => {
  const history = [
    `create table t (a int, b varchar(10), ${FOREIGN_KEY})`,
    "create index on t (a)",
    "alter table t alter b type varchar(20)",
    "alter table t alter b type varchar(15)",
    "create table if not exists t (a int); truncate t",
  ];
  expect(hazardsOfHistory(history.map(parseStatements)).map(shown)).toEqual([
    "",
    "blocking-index",
    "",
    "table-rewrite",
    "truncate",
  ]);
});

const EARLIER = `create table t (id int primary key, a text, b text, at timestamp, seen timestamp, unique (a, b));
  create unique index one on t (lower(a)) where b is null; create index on t (seen);
  create view v as select * from t; create view w as select id, upper(a) from v;
  create materialized view m as select id from t;
  create function f() returns trigger language plpgsql as 'begin end';
  create trigger x before insert on t execute function f(); create trigger y before update on t execute function f()`;
const REMAKE = "drop function f cascade; create function f() returns trigger language plpgsql as 'begin end';";
const trigger = (name: string) => `create trigger ${name} before insert on t execute function f();`;
const RETYPE = "alter table t alter at type timestamptz";

test.each([
  ["drop materialized view m; create materialized view m as select id from t", "blocking-refresh"],
  ["drop view w; create materialized view w as select 1 id, 2 upper with no data", "blocking-refresh"],
  ["create materialized view n as table m; drop materialized view m; alter materialized view n rename to m", ""],
  [
    "drop materialized view m; create materialized view n as select 1 id; alter table n rename to m",
    "blocking-refresh",
  ],
  ["drop view w; create view w as select id from v", "breaking-drop"],
  ["drop view w; create view w (id, other) as select id, upper(a) from v", "breaking-drop"],
  ["drop view w; create view w as with c as (select upper(a)::text from t) select c.*, s.* from c, (table m) s", ""],
  ["drop view w; create view w as select * from unheard_of", ""],
  ["create or replace view w as select id from v", "breaking-drop"],
  ["alter table t rename to u; create view t as select id from u", "breaking-drop"],
  ["drop view v cascade; create view v as table t; create view w as select id, upper(a) from v", ""],
  ["drop view v cascade; create view v as table t; create view w as select id from v", "breaking-drop"],
  ["drop view v cascade; create view v as table t", "breaking-drop"],
  ["alter table t drop constraint t_a_b_key", "breaking-drop"],
  ["alter table t drop constraint t_pkey", "breaking-drop"],
  ["drop index concurrently one", "breaking-drop"],
  ["create unique index concurrently two on t (b, a); alter table t drop constraint t_a_b_key", ""],
  ["create unique index concurrently two on t (lower(a::text)); drop index concurrently one", ""],
  ["create unique index concurrently two on t (upper(a)); drop index concurrently one", "breaking-drop"],
  ["drop index concurrently one; create unique index concurrently one on t (lower(a))", "breaking-drop"],
  ["alter table t drop constraint t_a_b_key, add unique (a, b)", "blocking-index"],
  ["alter table t drop constraint t_a_b_key, add unique (a, b) deferrable", "breaking-drop blocking-index"],
  ['drop index concurrently "User_email_key"', "(breaking-drop)"],
  [`${REMAKE} ${trigger("x")} ${trigger("y")}`, ""],
  [`${REMAKE} ${trigger("x")}`, "breaking-drop"],
  [`drop trigger y on t; ${REMAKE} ${trigger("x")}`, ""],
  [`${REMAKE} ${trigger("x")}`.replaceAll(/\bf\b/g, "unseen"), "(breaking-drop)"],
  ["drop function unseen cascade", "breaking-drop"],
  [RETYPE, "table-rewrite"],
  [`set time zone 'UTC'; ${RETYPE}`, ""],
  [`select set_config('TimeZone', 'Etc/UTC', true); ${RETYPE}`, ""],
  [`set timezone = 'Europe/London'; ${RETYPE}`, "table-rewrite"],
  [`begin; set local timezone = 0; commit; ${RETYPE}`, "table-rewrite"],
  ["set timezone = utc; alter table t alter seen type timestamptz", "blocking-index"],
  ["set timezone = utc; alter table unseen alter at type timestamptz", "(table-rewrite)"],
])("after an earlier migration, %s: %s", (sql, expected) => {
  expect(shown(hazardsOfHistory([EARLIER, sql].map(parseStatements))[1])).toBe(expected);
});

test.each([
  ["delete from t", "`deleteRows`"],
  ["update t set a = u.a from u where t.id = u.id", "`backfill` with `from`"],
])("the safe form of %s is %s", (sql, change) => {
  expect(hazardsOf(parseStatements(sql))[0].safe).toContain(change);
});

test("a hazard is at the line of its action, or of its statement in a block", () => {
  const sql = `select 'é'; alter table "é".t
    add a numeric(1, 2) default 'é,',
    -- one, two
    drop b,
    alter c set not null;
    do
    $$ begin
      truncate t;
    end $$`;
  expect(hazardsOf(parseStatements(sql)).map(({ statement, offset }) => [statement, offset])).toEqual([
    [1, 3],
    [1, 3],
    [1, 4],
    [2, 2],
  ]);
});

test("statements in any order give hazards that point at one of them and name their objects", () => {
  const statements = Object.values(CASES).flat().flatMap(parseStatements);
  const property = fc.property(fc.array(fc.constantFrom(...statements), { maxLength: 20 }), (some) => {
    for (const { statement, message, safe } of hazardsOf(some)) {
      expect(some[statement]).toBeDefined();
      expect(message + safe).not.toContain("undefined");
    }
  });
  fc.assert(property, { seed: 6, numRuns: 200 });
});
