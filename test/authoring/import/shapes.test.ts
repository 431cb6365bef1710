// Statements whose text is hard to take apart, or whose order a plan could get wrong.
import { expect, test } from "vitest";
import { twins } from "./harness.js";

const LONG = "a_table_with_a_name_that_is_long_enough_to_be_cut_in_key_names";

test("each ends as its SQL does", async () => {
  const { apply } = await twins(`create schema "Odd one"; create type e as enum ('a', 'b');
    create table "Odd one"."té""t" (id int primary key, "select" text, "default" int, j jsonb, k e default 'a');
    insert into "Odd one"."té""t" values (1, 'é', 2, '{"a": "b"}', 'b');
    create table ${LONG} (id int primary key, some_column int unique, n int default 3); insert into ${LONG} values (1, 2)`);
  const odd = `"Odd one"."té""t"`;

  const keys =
    await apply(`alter table ${odd} /* , */ add "a,b" numeric(10, 2) default (1 + 2) * 3 not null check ("a,b" > 0),
      add z text collate "C" default 'x''y' || '\\' -- ,
      , add r int constraint "to self" references ${odd} (id) on delete set null deferrable initially deferred,
      alter "default" set default -1;
    create unique index on ${odd} using btree ((j ->> 'a'), lower(z) text_pattern_ops desc nulls last, id) include (r) where (id in (1, 2));
    alter table ${LONG} add unique (some_column);
    create table n (id bigint generated always as identity, a int, b int[] default array[1, 2], t timestamp(3) with time zone,
      primary key (id, a), unique (a), check (a > 0 and id > 0), foreign key (a) references ${LONG})`);
  expect(keys.ops).not.toContain("sql");

  const values =
    await apply(`update ${odd} as x set "select" = (select max(n)::text from ${LONG} where n > x.id), j = j || '{"c": 1}' where x.id = 1;
    alter table ${LONG} alter n type text, alter id set default 0;
    alter type e rename value 'a' to 'c'`);
  expect(values.ops).toEqual(["backfill", "changeColumnType", "setDefault", "sql"]);

  await apply(`alter type e add value 'd'; alter table n add k e not null default 'd'; alter table n alter k drop default;
    update ${odd} set k = 'd'; create type f as enum ('b', 'd');
    alter table ${odd} alter k drop default, alter k type f using k::text::f;
    alter table ${LONG} add copy text, add seen timestamptz; update ${LONG} set copy = n;
    alter table ${LONG} drop n; alter table ${LONG} rename copy to n`);
  await apply(`alter table n drop k; drop type e;
    alter table ${odd} alter "default" drop default, alter "default" type text using "select", alter "select" type int using "default";
    do $$ begin if not exists (select from pg_class where relname = 'w') then create table w (id int); end if; end $$;
    create index on w (id); alter table w add constraint c check (id > 0) not valid; alter table w validate constraint c`);
});

test("enums are recreated beside other changes to their tables", async () => {
  const { apply } = await twins(`create type one as enum ('a', 'b', 'c'); create type two as enum ('x', 'y');
    create table t (id int primary key, o one default 'c', w two, gone one, home text); create table old (o one);
    create table u (id int primary key); create index on t (o, w);
    insert into t values (1, 'a', 'y', 'c', 'here'); insert into u values (1); insert into old values ('c')`);
  const recreate = (type: string, column: string, labels: string) => `create type fresh as enum (${labels});
    alter table t alter ${column} drop default, alter ${column} type fresh using ${column}::text::fresh;
    drop type ${type}; alter type fresh rename to ${type};`;
  const { ops } = await apply(`alter table t drop gone; drop table old; create schema if not exists more;
    ${recreate("one", "o", "'b', 'a'")} ${recreate("two", "w", "'y', 'z'").replaceAll("fresh", "next")}
    alter table u add home text; update u set home = (select home from t where t.id = u.id); alter table t drop home`);
  expect(ops.join(" ")).toBe(
    "dropColumn dropTable sql setEnumValues setDefault setEnumValues setDefault addColumn backfill dropColumn",
  );
});

test("an index's name is judged as the SQL would find it", async () => {
  const { apply } = await twins(
    "create table t (a int); create table u (a int); create index one on t (a); create index two on t (a)",
  );
  const { ops } = await apply(`create table v (a int); create index if not exists one on v (a);
    drop index two; create index two on u (a); insert into t values (1)`);
  expect(ops).toEqual(["createTable", "createIndex", "sql", "createIndex", "sql"]);
  await expect(apply("drop table t cascade; create index if not exists one on v (a)")).rejects.toThrow(
    /would leave none/,
  );
});
