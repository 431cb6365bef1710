import { expect, onTestFinished, test } from "vitest";
import { completeCopy } from "../../../src/authoring/rehearse/copy/copy.js";
import { withDatabase } from "../../../src/authoring/rehearse/copy/copy-database.js";
import { silentLogger } from "../../../src/logger.js";
import { Database } from "../../../src/postgres/connection/database.js";
import { freshDatabase } from "../../support/database.js";
import { snapshot } from "../../support/snapshot.js";

async function copyOf(sql: string, sample: number | "all") {
  const [source, copy] = [await freshDatabase(sql), await freshDatabase()];
  const [from, db] = [new Database(source.url, silentLogger), new Database(copy.url, silentLogger)];
  onTestFinished(async () => void (await Promise.all([from.close(), db.close()])));
  const placed = {
    server: "scratch",
    database: copy.name,
    db,
    admin: db,
    warnings: [],
    remove: async () => {},
  } as const;
  return { source, copy, report: await completeCopy(from, placed, { sample }) };
}

test("a whole copy has the source's schema, rows and sequence positions", async () => {
  const { source, copy, report } = await copyOf(
    `create schema "Odd one"; create extension citext;
     create type "Odd one".mood as enum ('it''s ok', 'bad');
     create type pair as (a int, b text); create type span as range (subtype = float8);
     create function is_even(int) returns boolean immutable language sql as 'select $1 % 2 = 0';
     create domain even as int default 2 check (is_even(value));
     create aggregate total(int) (sfunc = int4pl, stype = int, initcond = '0');
     create operator === (function = int4eq, leftarg = int, rightarg = int);
     create text search configuration plain (copy = english);
     create table "Odd one"."T t" (id bigint generated always as identity (start 7 increment 3) primary key, gone int,
       value text collate "C" not null, mood "Odd one".mood[] default '{bad}', p pair, e even, s span, mail citext unique,
       j json, f float8, b bytea, c char(4), i interval, twice bigint generated always as (id * 2) stored,
       check (value <> 'no')) with (fillfactor = 70);
     alter table "Odd one"."T t" drop gone, alter value set statistics 50, alter j set storage external;
     insert into "Odd one"."T t" (value, p, s, mail, j, f, b, c, i) values
       (E'a"b\\\\,(\\n', (1, null), '[1,2)', 'A@b', '{"a":  1}', 0.1, '\\x00ff', 'x', '-1 day 2 hours'), ('', null, null, null, 'null', 'NaN', '', null, null);
     create index words on "Odd one"."T t" using gin (to_tsvector('plain', value)) where f > 0;
     create table events (id serial, at date, t bigint references "Odd one"."T t" on delete cascade, primary key (id, at),
       check (id > 0)) partition by range (at);
     create table events_a partition of events for values from (minvalue) to ('2020-01-01');
     create table events_b partition of events default;
     create index on events (t);
     insert into events (at, t) values ('2019-01-01', 7), ('2021-01-01', 10);
     create table base (n int check (n > 0)); create table heir (m int) inherits (base); alter table base add late text;
     insert into base values (1, 'b'); insert into heir values (2, 3, 'h');
     alter table base add constraint big check (n > 5) not valid;
     create view outer_view as select 1 as n; create view inner_view with (security_barrier) as select total(n) as n from base;
     create or replace view outer_view as select n from inner_view;
     create materialized view kept as select n from outer_view; create unique index on kept (n);
     create function stamp() returns trigger language plpgsql as 'begin raise exception ''fired''; end';
     create trigger stamp before insert on events for each row execute function stamp();
     create trigger idle before insert on base for each row execute function stamp(); alter table base disable trigger idle;
     create rule quiet as on delete to heir do instead nothing;
     alter table base enable row level security, replica identity full; create policy own on base to reader using (n > 1);
     create statistics both_ on n, late from base;
     grant select, update (late) on base to reader; grant usage on sequence events_id_seq to public;
     comment on table base is 'It''s base'; comment on column base.n is 'n'; comment on index "Odd one".words is 'w'`,
    "all",
  );
  expect(report.warnings).toEqual([]);
  expect(await snapshot(copy)).toEqual(await snapshot(source));
  const next = `select nextval('events_id_seq') as a, nextval('"Odd one"."T t_id_seq"') as b`;
  expect(await copy.query(next)).toEqual([{ a: "3", b: "13" }]);
});

test("a sample takes along every row that it refers to, through trees, circles and partitions", async () => {
  const { source, copy, report } = await copyOf(
    `create table teams (id int primary key, lead int);
     create table people (id int primary key, boss int references people, team int references teams);
     create table visits (id int, day int, person int references people, primary key (id, day)) partition by hash (day);
     create table visits_0 partition of visits for values with (modulus 2, remainder 0);
     create table visits_1 partition of visits for values with (modulus 2, remainder 1);
     create table notes (visit int, day int, foreign key (visit, day) references visits);
     insert into teams select n, n from generate_series(1, 1000) n;
     insert into people select n, nullif(n / 2, 0), n / 5 + 1 from generate_series(1, 3000) n;
     alter table teams add foreign key (lead) references people;
     insert into visits select n, n % 7, n from generate_series(1, 3000) n;
     insert into notes select id, day from visits`,
    20,
  );
  expect(report.warnings).toEqual([]);
  expect(await snapshot(copy, { rows: false })).toEqual(await snapshot(source, { rows: false }));
  expect(report.tables).toContainEqual({ table: "notes", copiedRows: 20, sourceRows: 3000 });
  for (const { copiedRows, sourceRows } of report.tables) expect(copiedRows).toBeLessThan(sourceRows / 2);
  const [{ last }] = await copy.query("select max(visit) as last from notes");
  expect(last).toBeGreaterThan(1500);
});

test("what the role cannot read is named", async () => {
  const { report } = await copyOf("create table secrets (n int); revoke select on secrets from owner", 5);
  expect(report.warnings).toEqual(["Rows of secrets were not copied: this role may not read it."]);
});

test.each([
  [undefined, "postgres:///copy"],
  ["postgres://u:p%2F@h:1/app?sslrootcert=/a/b", "postgres://u:p%2F@h:1/copy?sslrootcert=/a/b"],
  ["postgresql://u@h", "postgresql://u@h/copy"],
  ["postgres://u@/app?host=/run", "postgres://u@/copy?host=/run"],
  ["socket:/run?db=app", "socket:/run?db=copy"],
  ["/run app", "/run copy"],
])("the copy's address for %s", (url, expected) => {
  expect(withDatabase(url, "copy")).toBe(expected);
});
