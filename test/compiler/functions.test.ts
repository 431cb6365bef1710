// Functions whose text names what a plan renames, drops or moves.
import { expect, test } from "vitest";
import { snapshot } from "../support/snapshot.js";
import { expectSameAs, ID, probe, runScenario, start } from "./harness.js";

const SHOP = `create table makers (id int primary key, title text); insert into makers values (1, 'acme');
  create table parts (id int primary key, maker_id int, title text, note text); insert into parts values (1, 1, 'bolt', 'n');
  create table journal (line text)`;
const RENAME = { op: "renameColumn", table: "parts", from: "title", to: "label" };
const MOVE = { op: "renameTable", table: "parts", to: "items" };
const DROP = { op: "dropColumn", table: "parts", column: "title" };
const RETYPE = { op: "changeColumnType", table: "parts", column: "maker_id", type: "bigint" };

const sql = (body: string, head = "() returns text") => `create function f${head} language sql as $$${body}$$`;
const pl = (variables: string, body: string, head = "f() returns text") =>
  `create function ${head} language plpgsql as $$ declare ${variables} begin ${body}; end $$`;
const trigger = (body: string, tables = ["parts"], level = "for each row") =>
  [
    pl("", `${body}; return new`, "f() returns trigger"),
    ...tables.map((table) => `create trigger f after update on ${table} ${level} execute function f()`),
  ].join("; ");

const offered = (error: { hint: string }) => JSON.parse(error.hint.slice(error.hint.indexOf("\n{")));

test("a function stands in the way only if it names that table's column, and dynamic SQL gets a warning", async () => {
  const [refused, warned, free] = [/^plan_refused.*\bf\(/, /^The function public\.f\(.* may name/, /^$/];
  const replace = (body: string, phase?: string) => ({
    op: "sql",
    phase,
    up: sql(body).replace("create", "create or replace"),
  });
  const cases: [setup: string, changes: object | object[], expected: RegExp][] = [
    [sql("select m.title from parts p join makers m on m.id = p.maker_id"), RENAME, free],
    [sql("select (select title from makers) from parts"), DROP, free],
    [sql("select note from parts where title = label", "(label text) returns text"), RENAME, /variable label in .*f\(/],
    [pl("label text;", "perform from parts where note = label"), RENAME, /variable label in .*f\(/],
    [sql("select note from parts where note = f.label", "(label text) returns text"), RENAME, free],
    [sql("with parts as (select 'parts' as title) select title from parts"), [RENAME, MOVE], free],
    [
      pl(
        "title text; r record;",
        "for r in select * from parts loop title := r.note; end loop; select * into r from makers; return r.title",
      ),
      RENAME,
      free,
    ],
    [
      `create schema s; create table s.parts (title text); ${sql("select title from parts")} set search_path = s, public`,
      RENAME,
      free,
    ],
    [trigger("if tg_table_name = 'makers' then perform new.title; end if", ["parts", "makers"]), RENAME, free],
    [trigger("perform new.title from parts", ["makers"]), RENAME, free],
    [pl("", "execute 'select title from makers where id = ' || 1; perform from parts"), RENAME, free],

    [trigger("if tg_table_name = 'makers' then null; else perform new.title; end if"), RENAME, refused],
    [
      pl(
        "r record;",
        "if true then select * into r from parts; else select * into r from makers; end if; return r.title",
      ),
      RENAME,
      /by hand/,
    ],
    [
      pl("r record; last record;", "for r in select * from parts loop perform last.title; last := r; end loop"),
      DROP,
      refused,
    ],
    [`create table log (was parts[]); ${sql("select was[1].title from log")}`, DROP, refused],
    [
      `${pl("", "return r.title", "f(r record) returns text")}; create view v as select f(p) from parts p`,
      RENAME,
      refused,
    ],
    [
      `${sql("select title from parts")}; ${pl("", "update parts set title = ''", "g() returns void")}`,
      DROP,
      /f\(\) and public\.g\(\)/,
    ],
    [pl("", "lock table parts"), { op: "dropTable", table: "parts" }, refused],
    [trigger("delete from parts"), { op: "dropTable", table: "parts" }, free],
    [pl("", "analyze parts (title)"), DROP, refused],
    [pl("", "alter table parts add unique (title)"), DROP, refused],
    [sql("with items as (select 1) select note from parts, items"), MOVE, /by hand/],
    [sql("select note from parts join makers items on items.id = maker_id"), MOVE, /by hand/],
    [
      pl("j jsonb;", "insert into parts select * from jsonb_populate_record(null::parts, j)"),
      RENAME,
      /must then send label/,
    ],
    [trigger("new := jsonb_populate_record(new, to_jsonb(old))"), RENAME, free],
    [pl("t text;", "execute format('select title from %I', t)"), RENAME, warned],
    [pl("c text;", "execute 'select ' || quote_ident(c) || ' from parts'"), DROP, warned],
    [pl("", "execute replace('delete from x', 'x', 'parts')"), MOVE, warned],

    [sql("select row(id, maker_id, title, '')::parts from parts", "() returns parts"), RETYPE, refused],
    [pl("a int; b int; c text; d text;", "select * into a, b, c, d from parts"), RETYPE, refused],
    [pl("r parts;", "select 1, 1, '', '' into r"), RETYPE, refused],
    [`create table h (like parts); ${pl("r parts;", "insert into h select r.*")}`, RENAME, refused],
    [sql("insert into parts values (2, 1, '')", "() returns void"), DROP, refused],
    [sql("insert into parts values (2)", "() returns void"), RETYPE, free],
    [
      `${sql("select p.title", "(p parts) returns text")}; create view v as select maker_id, f(p) from parts p;
      create policy p on parts using (maker_id > 0 and f(parts) > '')`,
      RETYPE,
      free,
    ],

    [sql("select title from parts"), [replace("select note from parts"), DROP], free],
    [sql("select title from parts"), [DROP, { op: "sql", phase: "switch-reads", up: "drop function f()" }], free],
    [sql("select title from parts", "(int) returns text"), [DROP, replace("select ''", "switch-reads")], refused],
    [
      sql("select title from parts"),
      [RENAME, replace("select title from parts", "switch-reads")],
      /as the plan leaves it/,
    ],
    [sql("select title from parts"), [RENAME, replace("select lable from parts", "switch-reads")], /column lable/],
    [sql("select title from parts"), [RENAME, replace("select label from parts", "contract")], refused],
    [
      "create function f() returns text return (select title from parts)",
      [{ op: "sql", phase: "contract", up: "drop function f()" }, DROP],
      free,
    ],
  ];
  const { db, project } = await start({ setup: "select", changes: [RENAME] });
  const bellows = project.bellows();
  for (const [setup, changes, expected] of cases) {
    await db.query(`drop schema if exists public, s cascade; create schema public; ${SHOP}; ${setup}`);
    project.writePlan(ID, { changes: [changes].flat() });
    const said = await bellows.plan(ID).then(
      ({ plans }) =>
        plans.flatMap(({ warnings }) => warnings.filter((each) => each.startsWith("The function"))).join(" "),
      (error) => `${error.code}: ${error.message} ${error.hint}`,
    );
    expect.soft(said, setup).toMatch(expected);
  }
});

test("the offered change rewrites exactly the references, and the plan finishes, rolls back and is undone with it", async () => {
  // «old|new» marks what must be rewritten. No other word may change.
  const code = `
    create function a(p «parts|items») returns setof «parts|items» language sql stable strict security definer cost 7 set search_path = public as $$
      select * from «parts|items» where «parts|items».«title|label» = (p).«title|label» and exists (select title from makers) $$;
    create function b() returns json language sql as $$ -- é title
      select json_agg(t) from (select «title|label as title», 'title' k from public.«parts|items» order by title) t $$;
    create function c() returns text language sql as $$
      select count(«title|p.label»)::text from «parts|items» p left join makers m «using (title)|on p.label = m.title» $$;
    create function d(label text) returns text language plpgsql as $$
      declare r «parts|items»%rowtype; v «parts|items».«title|label»%type; s record; q text; all_ «parts|items»[];
        c cursor for select * from «parts|items»;
      begin
        select * into r from a((select p from «parts|items» p)) limit 1; r.«title|label» := label;
        insert into «parts|items» as x (id, «title|label») values (1, '') on conflict (id) do update set «title|label» = x.«title|label» || excluded.«title|label»;
        for s in select «title|items.label as title» from «parts|items» loop v := s.title; end loop;
        for t in c loop v := v || t.«title|label»; end loop;
        perform from «parts|items» for update of «parts|items»; analyze «parts|items» («title|label»);
        select array_agg(p) into all_ from «parts|items» p;
        q := format('select «title|p.label» from «parts|items» p where note = %L', 'n'); execute q into q;
        return concat_ws(' ', r.«title|label», v, q, all_[1].«title|label», '«parts|items»'::regclass::oid > 0);
      end $$;
    create function summary(r anyelement) returns text language plpgsql as 'begin return r.«title|label»; end';
    create function jot() returns trigger language plpgsql as $$ declare j jsonb := to_jsonb(new) - 'note'; begin
      insert into journal values (summary(new) || (j ->> '«title|label»') || (select min(«title|label») from changed)); return null; end $$;
    create trigger jot after update on «parts|items» referencing new table as changed for each row execute function jot();
    create trigger words before insert or update of «title|label» on «parts|items» for each row
      execute function tsvector_update_trigger('words', 'pg_catalog.simple', '«title|label»');
    create function tidy() returns trigger language plpgsql as $$ begin new.title := trim(new.title); return new; end $$;
    create trigger tidy before update on makers for each row execute function tidy();
    create trigger tidy before update on «parts|items» for each row execute function «tidy|tidy_items»()`;
  const copy =
    "create function tidy_items() returns trigger language plpgsql as $$ begin new.label := trim(new.label); return new; end $$";
  const tables = `${SHOP}; alter table parts add words tsvector`;
  const setup = `${tables}; ${code.replace(/«(.*?)\|.*?»/g, "$1")}`;
  const direct = `${tables}; alter table parts rename title to label; alter table parts rename to items; ${copy}; ${code.replace(/«.*?\|(.*?)»/g, "$1")}`;
  const { db, project, bellows, pass } = await start({ setup, changes: [RENAME, MOVE] });
  const works = (table: string, column: string) =>
    probe(db, [
      ["select b()::jsonb, c(), d('x')", [[[{ title: "bolt", k: "title" }], "1", "x boltbolt bolt bolt t"]]],
      [
        `update makers set title = ''; update ${table} set ${column} = ' a '; select line, words::text from journal, ${table}`,
        [["aaa", "'a':1"]],
      ],
    ]);
  const before = await snapshot(db);
  const error = await bellows.up().catch((thrown) => thrown);
  expect(error.message).toMatch(
    /parts\.title: the functions public\.a\(.*\.b\(.*\.c\(.*\.d\(.*jot.*summary.*tidy.*trigger words/,
  );
  project.writePlan(ID, { changes: [RENAME, MOVE, offered(error)] });

  await bellows.up();
  await works("parts", "title");
  await pass();
  await works("items", "label");
  await bellows.rollback({ id: ID, autoApprove: true });
  expect(await snapshot(db)).toEqual(before);
  await bellows.up({ id: ID, autoApprove: true });
  await expectSameAs(db, direct);
  await bellows.rollback({ id: ID, autoApprove: true });
  expect(await snapshot(db)).toEqual(before);
  await works("parts", "title");
});

test("a function that the switch drops with its column comes back in the switch back", () =>
  runScenario({
    setup: `${SHOP}; ${sql("select title from parts")}`,
    changes: [
      DROP,
      { op: "sql", phase: "switch-reads", up: "drop function f()", down: sql("select title from parts") },
    ],
    direct: "alter table parts drop title; drop function f()",
    old: ["select f()"],
  }));
