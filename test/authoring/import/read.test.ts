import { join } from "node:path";
import { expect, test } from "vitest";
import { readSource } from "../../../src/authoring/import/read.js";
import { skipBookkeeping } from "../../../src/authoring/import/skip-bookkeeping.js";
import { findNodes, parseStatements, scan } from "../../../src/postgres/sql/parser.js";
import { tempFolder } from "../../support/folder.js";
import { twins } from "./harness.js";

const read = (text: string) => readSource(join(tempFolder({ "a.sql": text }), "a.sql"));
const listed = async (text: string) => (await read(text)).statements.map(({ line, text }) => `${line} ${text}`);
const ecto = (...entries: string[]) => entries.map((entry) => `[debug] QUERY OK db=1ms\n${entry}\n`).join("\n");

test("a script is cut where PostgreSQL cuts it", async () => {
  const statements = [
    String.raw`select ';', E'\';', 'a\', "x;""", $$;$$, $é$ $$; $é$, a$b$, e'a''\';'`,
    "select E'a'\n'\\';'",
    "select 1 /* ; /* ; */ ; */ + -- ;\n 2",
    "create rule r as on insert to t do (delete from a; delete from b)",
    "create function f() returns int begin atomic select case when true then 1 end; select 1 as end; end",
    "create procedure p() begin atomic end",
    "select begin atomic from t",
    "end",
  ];
  const script = `/* é */ ${statements.join(" ; -- é\n;")} /* last */`;
  const source = await read(script);
  expect(source.statements.map(({ text }) => text)).toEqual(statements);
  expect(source.statements.map(({ node }) => node)).toEqual(statements.map((sql) => parseStatements(sql)[0].node));
  await expect(read("select 1;\n/* open /* */")).rejects.toThrow(/line 2: unterminated/);
});

test("a very long INSERT keeps its text, the names that it uses and the line of a fault", async () => {
  const rows = Array.from({ length: 9000 }, (_, at) => `(${at}, 'é😀 ${at}', now())`);
  const insert = (odd: string) => `insert into t values\n${rows.with(8000, odd).join(",\n")}`;
  const sql = insert("(1, 'x', (select at from other))");
  const [{ node, text }] = (await read(sql)).statements;
  expect(text).toBe(sql);
  const [other] = findNodes(node, "RangeVar");
  expect(Buffer.from(sql).toString("utf8", other.location)).toMatch(/^other/);
  expect(scan(sql).filter(({ text }) => text === "other")).toMatchObject([{ start: other.location }]);
  expect(findNodes(node, "FuncCall").length).toBeLessThan(200);
  await expect(read(`select '😀';\n${insert("(1, 'x' 2)")}`)).rejects.toThrow(/line 8003: syntax error/);
});

test("Drizzle's breakpoint ends a statement wherever it stands", async () => {
  const mark = "--> statement-breakpoint";
  expect(
    await listed(`${mark}\nselect 1;${mark}\nselect 2\n${mark}\nselect 3${mark} select 4;${mark}select 5 -- five ${mark}
      select '${mark}' /* ${mark} */;\n${mark}`),
  ).toEqual(["2 select 1", "3 select 2", "5 select 3", "5 select 4", "5 select 5", `6 select '${mark}'`]);
});

test("Ecto's parameters reach the database as they were sent", async () => {
  const { apply } = await twins(`create table t (id int primary key, s text, n numeric(9, 2), at timestamptz, day date,
    j jsonb, js jsonb, ja jsonb[], tags text[], grid int[], u uuid, us uuid[], b bytea); insert into t (id) values (9)`);
  const uuid = "<<160, 238, 188, 153, 156, 11, 78, 248, 187, 109, 107, 185, 189, 56, 10, 17>>";
  const insert = `INSERT INTO "t" ("id","s","n","at","day","j","js","ja","tags","grid","u","us","b") VALUES (${Array.from({ length: 13 }, (_, at) => `$${at + 1}`)})`;
  await apply(
    ecto(
      String.raw`${insert} [1, "a \#{b} \\ \"c\" it's\e\n [é]", Decimal.new("1.50"), ~U[2026-01-02 03:04:05.000006Z], ~D[2026-01-02], %{:a => [1, nil], "b c" => %{d: :e, "f g": 1.0e3}}, [%{a: 1}], [%{a: true}], ["x,\"y", nil, :z], [[1, 2], [3, 4]], ${uuid}, [${uuid}], <<0, 255>>]`,
      `${insert} [2, <<97, 1>>, #Decimal<-2>, #DateTime<2026-01-02 04:00:00+01:00 CET Europe/Berlin>, {2026, 1, 2}, %{}, [], [], [], ~c"ab", nil, nil, <<1, 2>>]`,
      `ALTER TABLE "t" ADD COLUMN "more" jsonb, ADD COLUMN "labels" text[] []`,
      `UPDATE "t" AS t0 SET "more" = $1, "labels" = $2 [[], ["a b", "c"]]`,
      `UPDATE "t" AS t0 SET "tags" = $1, "s" = $2 WHERE (t0."id" = ANY($3)) [["q"], :on, [8, 9]]`,
    ),
    String.raw`insert into t values (1, E'a #{b} \\ "c" it''s\x1b\n [é]', 1.5, '2026-01-02 03:04:05.000006Z', '2026-01-02',
        '{"a": [1, null], "b c": {"d": "e", "f g": 1000}}', '[{"a": 1}]', array['{"a": true}'::jsonb], array['x,"y', null, 'z'],
        '{{1,2},{3,4}}', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '{a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11}', '\x00ff'),
      (2, E'a\x01', -2, '2026-01-02 03:00Z', '2026-01-02', '{}', '[]', '{}', '{}', '{97,98}', null, null, '\x0102');
      alter table t add more jsonb, add labels text[]; update t set more = '[]', labels = array['a b', 'c'];
      update t set tags = '{q}', s = 'on' where id = 9`,
  );
});

test.each(["[[1, 2, ...]]", '["abc" <> ...]', "[<<1, ...>>]", "[%Money{amount: 1}]"])(
  "Ecto's %s is refused, and not guessed",
  async (values) => {
    const source = await read(ecto(`UPDATE t SET a = $1 ${values}`));
    expect(() => skipBookkeeping(source)).toThrow(/line 2: the values of the parameters are missing/);
  },
);

test.each([
  ["alter table schema_migrations add remark text; update schema_migrations set remark = 'x'", 2],
  ["create table schema_migrations (version text); insert into schema_migrations (version) values ('1')", 2],
  [`create index on _prisma_migrations (id); drop table "SequelizeMeta"; truncate typeorm_metadata`, 3],
  [`create table migrations ("timestamp" bigint, "name" text)`, 1],
  ["update schema_migrations set remark = 'x'; insert into schema_migrations (version) values (1)", 1],
  [ecto(`CREATE TABLE IF NOT EXISTS "schema_migrations" ("version" bigint, "inserted_at" timestamp(0)) []`), 0],
  [
    ecto(
      `ALTER TABLE "schema_migrations" ADD "by" text []`,
      `INSERT INTO "schema_migrations" ("version") VALUES ($1) [1]`,
    ),
    1,
  ],
  [`query: CREATE TABLE "migrations" ("id" int, "bird" text)\nquery: ALTER TABLE "migrations" DROP "id"`, 2],
])("of %j, %i statements are no bookkeeping", async (text, count) => {
  expect(skipBookkeeping(await read(text)).kept).toHaveLength(count);
});
