// Histories in the manner of each tool. Every plan must end where its SQL does.
import { expect, test } from "vitest";
import { twins } from "./harness.js";

test("a Prisma history", async () => {
  const { apply } = await twins();
  const first = await apply(`-- CreateEnum
CREATE TYPE "Tier" AS ENUM ('FREE', 'TRIAL', 'PAID');
-- CreateTable
CREATE TABLE "Owner" (
    "id" SERIAL NOT NULL,
    "mail" TEXT NOT NULL,
    "name" TEXT,
    "tier" "Tier" NOT NULL DEFAULT 'TRIAL',
    "tags" TEXT[] DEFAULT ARRAY[]::TEXT[],

    CONSTRAINT "Owner_pkey" PRIMARY KEY ("id")
);
CREATE TABLE "Boat" ("id" TEXT NOT NULL, "ownerId" INTEGER NOT NULL, "afloat" BOOLEAN NOT NULL, "feet" INTEGER,
    CONSTRAINT "Boat_pkey" PRIMARY KEY ("id"));
CREATE UNIQUE INDEX "Owner_mail_key" ON "Owner"("mail");
ALTER TABLE "Boat" ADD CONSTRAINT "Boat_ownerId_fkey" FOREIGN KEY ("ownerId") REFERENCES "Owner"("id") ON DELETE RESTRICT ON UPDATE CASCADE;
INSERT INTO "Owner" (mail, name, tier) VALUES ('a@x', 'Ann', 'FREE'), ('b@x', NULL, 'TRIAL');
INSERT INTO "Boat" VALUES ('x', 1, true, 20), ('y', 2, false, NULL);`);
  expect(first.ops).toEqual(["createEnum", "createTable", "createTable", "createIndex", "addConstraint", "sql"]);

  const second = await apply(`/*
  Warnings:
  - The values [TRIAL] on the enum \`Tier\` will be removed.
*/
UPDATE "Owner" SET "tier" = 'FREE' WHERE "tier" = 'TRIAL';
BEGIN;
CREATE TYPE "Tier_new" AS ENUM ('FREE', 'TEAM', 'PAID');
ALTER TABLE "public"."Owner" ALTER COLUMN "tier" DROP DEFAULT;
ALTER TABLE "Owner" ALTER COLUMN "tier" TYPE "Tier_new" USING ("tier"::text::"Tier_new");
ALTER TYPE "Tier" RENAME TO "Tier_old";
ALTER TYPE "Tier_new" RENAME TO "Tier";
DROP TYPE "public"."Tier_old";
ALTER TABLE "Owner" ALTER COLUMN "tier" SET DEFAULT 'TEAM';
COMMIT;
ALTER TABLE "Boat" DROP CONSTRAINT "Boat_ownerId_fkey";
ALTER TABLE "Owner" DROP CONSTRAINT "Owner_pkey", ALTER COLUMN "id" SET DATA TYPE BIGINT, ADD CONSTRAINT "Owner_pkey" PRIMARY KEY ("id");
ALTER TABLE "Boat" ALTER COLUMN "ownerId" SET DATA TYPE BIGINT, ALTER COLUMN "ownerId" DROP NOT NULL;
ALTER TABLE "Boat" ADD CONSTRAINT "Boat_ownerId_fkey" FOREIGN KEY ("ownerId") REFERENCES "Owner"("id") ON DELETE CASCADE ON UPDATE CASCADE;`);
  expect(second.ops).toContain("setEnumValues");
  expect(second.ops).not.toContain("sql");

  const third = await apply(`CREATE TYPE "Berth" AS ENUM ('WET', 'DRY');
ALTER TABLE "Boat" ADD COLUMN "berth" "Berth";
UPDATE "Boat" SET "berth" = 'WET' WHERE "afloat";
UPDATE "Boat" b SET "berth" = 'DRY' WHERE NOT b."afloat";
ALTER TABLE "Boat" ALTER COLUMN "berth" SET NOT NULL, DROP COLUMN "afloat";
CREATE INDEX "Boat_berth_idx" ON "Boat"("berth", "feet" DESC);
ALTER TABLE "Owner" DROP COLUMN "name", ADD COLUMN "fullName" TEXT;
ALTER INDEX "Owner_mail_key" RENAME TO "Owner.mail_unique";`);
  expect(third.ops).toEqual(["createEnum", "replaceColumns", "createIndex", "dropColumn", "addColumn", "sql"]);
  expect(third.notes.filter(({ kind }) => kind === "data-loss")).toMatchObject([
    { line: 7, message: /name.*fullName/ },
  ]);

  await apply(`ALTER TABLE "Boat" DROP CONSTRAINT "Boat_pkey", DROP COLUMN "id", ADD COLUMN "id" SERIAL NOT NULL,
ADD CONSTRAINT "Boat_pkey" PRIMARY KEY ("id");
ALTER TYPE "Tier" ADD VALUE 'GIFT';`);
  const last = await apply(
    `ALTER TABLE "Boat" DROP CONSTRAINT "Boat_ownerId_fkey"; DROP TABLE "Boat"; DROP TYPE "Berth";`,
  );
  expect(last.ops).toEqual(["dropConstraint", "dropTable", "dropEnum"]);
});

test("a TypeORM log", async () => {
  const { apply } = await twins(`create type note_state_enum as enum ('open', 'shut');
    create table note (id serial primary key, title varchar(20), state note_state_enum not null default 'open', seen note_state_enum[]);
    insert into note (title, seen) values ('a', '{shut}'), ('b', null)`);
  const logged = (sql: string) =>
    apply(
      [
        "query: SELECT * FROM current_schema()",
        `query: SELECT * FROM "migrations" "migrations" ORDER BY "id" DESC`,
        "1 migrations are new migrations must be executed.",
        "query: START TRANSACTION",
        ...sql.split(";\n").map((each) => `\x1b[90m\x1b[4mquery:\x1b[24m\x1b[39m ${each}`),
        `query: INSERT INTO "migrations"("timestamp", "name") VALUES ($1, $2) -- PARAMETERS: [1700000000000,"Next"]`,
        "Migration Next has been executed successfully.",
        "query: COMMIT",
      ].join("\n"),
      sql,
    );
  const relabel = (
    values: string,
    fallback: string,
  ) => `ALTER TYPE "public"."note_state_enum" RENAME TO "note_state_enum_old";
CREATE TYPE "public"."note_state_enum" AS ENUM(${values});
ALTER TABLE "note" ALTER COLUMN "state" DROP DEFAULT;
ALTER TABLE "note" ALTER COLUMN "state" TYPE "public"."note_state_enum" USING "state"::"text"::"public"."note_state_enum";
ALTER TABLE "note" ALTER COLUMN "seen" TYPE "public"."note_state_enum"[] USING "seen"::"text"::"public"."note_state_enum"[];
ALTER TABLE "note" ALTER COLUMN "state" SET DEFAULT ${fallback};
DROP TYPE "public"."note_state_enum_old"`;
  const grown = await logged(`${relabel("'draft', 'new', 'open', 'shut', 'gone'", "'new'")};
CREATE TABLE "tag" ("id" SERIAL NOT NULL, "word" character varying NOT NULL, CONSTRAINT "UQ_1f" UNIQUE ("word"), CONSTRAINT "PK_2e" PRIMARY KEY ("id"));
ALTER TABLE "note" ADD "tagId" integer;
ALTER TABLE "note" ADD CONSTRAINT "FK_3d" FOREIGN KEY ("tagId") REFERENCES "tag"("id") ON DELETE NO ACTION ON UPDATE NO ACTION`);
  expect(grown.ops).not.toContain("sql");
  expect(grown.notes.filter(({ kind }) => kind === "skipped").map(({ line }) => line)).toEqual([1, 2, 4, 15, 17]);

  const emptied = await logged(`${relabel("'shut', 'open'", "'open'")};
ALTER TABLE "note" DROP COLUMN "title";
ALTER TABLE "note" ADD "title" character varying(100)`);
  expect(emptied.changes.at(-1)).toMatchObject({ op: "sql", phase: "contract" });
  expect(emptied.notes).toContainEqual(expect.objectContaining({ kind: "data-loss" }));
});

test("a Sequelize log", async () => {
  const { apply } =
    await twins(`create table "Users" (id serial primary key, email varchar(255) unique, age varchar(9) default '1', old int);
    insert into "Users" (email, age) values ('a', '30'), (null, '4')`);
  const logged = (lines: string[]) =>
    apply(
      `Sequelize CLI [Node: 20.0.0, CLI: 6.6.2, ORM: 6.37.0]
Executing (default): SELECT "name" FROM "SequelizeMeta" AS "SequelizeMeta" ORDER BY "SequelizeMeta"."name" ASC;
== 20260101-next: migrating =======
${lines.map((line) => `Executing (default): ${line}`).join("\n")}
Executing (default): INSERT INTO "SequelizeMeta" ("name") VALUES ($1) RETURNING "name";
== 20260101-next: migrated (0.031s)`,
      lines.join("\n"),
    );
  const guarded = `DO 'BEGIN CREATE TYPE "public"."enum_Users_role" AS ENUM(''user'', ''o''''wner''); EXCEPTION WHEN duplicate_object THEN null; END';`;
  const first = await logged([
    `${guarded}ALTER TABLE "public"."Users" ADD COLUMN "role" "public"."enum_Users_role" DEFAULT 'user';`,
    `CREATE TABLE IF NOT EXISTS "Teams" ("id"  SERIAL , "title" VARCHAR(255), PRIMARY KEY ("id"));`,
    `CREATE TABLE IF NOT EXISTS "Seats" ("code" TEXT NOT NULL UNIQUE , "teamId" INTEGER REFERENCES "Teams" ("id"), PRIMARY KEY ("code"));`,
    `ALTER TABLE "public"."Users" ADD COLUMN "teamId" INTEGER REFERENCES "Teams" ("id") ON DELETE SET NULL ON UPDATE CASCADE;`,
    `ALTER TABLE "Users" ALTER COLUMN "age" SET NOT NULL;ALTER TABLE "Users" ALTER COLUMN "age" DROP DEFAULT;ALTER TABLE "Users" ALTER COLUMN "age" TYPE INTEGER USING ("age"::INTEGER);`,
    `ALTER TABLE "Users" ALTER COLUMN "email" DROP NOT NULL;ALTER TABLE "Users" ALTER COLUMN "email" DROP DEFAULT;ALTER TABLE "Users" ADD UNIQUE ("email");ALTER TABLE "Users" ALTER COLUMN "email" TYPE VARCHAR(255) ;`,
  ]);
  expect(first.ops.filter((op) => op === "sql")).toHaveLength(1);
  const second = await logged([
    guarded,
    `CREATE TABLE IF NOT EXISTS "Teams" ("id" SERIAL, PRIMARY KEY ("id"));`,
    `ALTER TABLE "Users"  ADD FOREIGN KEY ("teamId") REFERENCES "Teams" ("id");`,
    `DROP INDEX IF EXISTS "users_nothing";`,
    `ALTER TABLE "Users" RENAME COLUMN "old" TO "older";`,
    `DROP TABLE IF EXISTS "Seats";`,
    `DROP TABLE IF EXISTS "Never";`,
  ]);
  expect(second.ops).not.toContain("sql");
  await logged([`DROP TYPE IF EXISTS "enum_never";`]);
});

test("an Ecto log", async () => {
  const { apply } = await twins(`create table shops (id bigserial primary key, name varchar(255), kind varchar(255));
    create table wares (id bigserial primary key, shop_id bigint references shops, price integer);
    insert into shops (name) values ('a'), (null); insert into wares (shop_id, price) values (1, 5), (2, null)`);
  const lines = [
    `ALTER TABLE "wares" DROP CONSTRAINT "wares_shop_id_fkey", ALTER COLUMN "shop_id" TYPE bigint, ADD CONSTRAINT "wares_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE, ALTER COLUMN "shop_id" SET NOT NULL`,
    `ALTER TABLE "wares" ALTER COLUMN "price" TYPE numeric(10,2), ALTER COLUMN "price" SET DEFAULT 0, ADD COLUMN "sizes" varchar(255)[]`,
    `UPDATE shops\n   SET name = 'shop ' || id\n WHERE name IS NULL`,
    `ALTER TABLE "shops" ALTER COLUMN "name" SET NOT NULL`,
    `CREATE UNIQUE INDEX IF NOT EXISTS "shops_lower_name_index" ON "shops" (lower(name)) WHERE kind IS NULL`,
    `ALTER TABLE "wares" ADD CONSTRAINT "price_is_positive" CHECK (price > 0)`,
  ];
  const entry = (sql: string, values = "[]") =>
    `\x1b[36m\n09:30:01.100 [debug] QUERY OK db=0.4ms\n${sql} ${values}\n\x1b[0m`;
  const { ops, changes } = await apply(
    [
      entry("begin"),
      entry(`LOCK TABLE "schema_migrations" IN SHARE UPDATE EXCLUSIVE MODE`),
      "09:30:01.101 [info] == Running 20260101000000 Shop.Repo.Migrations.Tighten.change/0 forward",
      ...lines.map((line) => `\n09:30:01.102 [info] alter table wares${entry(line)}`),
      entry(
        `INSERT INTO "schema_migrations" ("version","inserted_at") VALUES ($1,$2)`,
        "[20260101000000, ~N[2026-01-01 09:30:01]]",
      ),
      entry("commit"),
    ].join("\n"),
    lines.join(";"),
  );
  expect(ops).not.toContain("sql");
  expect(changes).toContainEqual(expect.objectContaining({ op: "setNotNull", fill: "'shop ' || id" }));
});

test("SQL written by hand", async () => {
  const { apply } = await twins(`create table t (id int primary key, a text, b int check (b < 5), c int);
    insert into t values (1, 'x y', 1, 1), (2, 'z w', 2, 1); create view v as select c from t`);
  const split = await apply(`\\set ON_ERROR_STOP on
    set lock_timeout = '1s';
    begin; drop table t cascade; rollback;
    alter table t add first text, add last text not null default '';
    update t set first = split_part(a, ' ', 1), last = split_part(a, ' ', 2);
    alter table t drop a;
    alter table t drop constraint t_b_check;
    update t set b = b * 10;
    alter table t add check (b < 50);
    create index concurrently on t (b, lower(last));
    comment on column t.first is 'Given';`);
  expect(split.ops).toEqual(["replaceColumns", "sql", "backfill", "addConstraint", "createIndex", "sql"]);

  const heir = await apply(`alter table t drop last; create index if not exists t_b_lower_idx on t (b, first)`);
  expect(heir.ops).toEqual(["dropColumn", "createIndex"]);

  const entangled = await apply("drop view v; alter table t alter c type bigint; create view v as select c from t");
  expect(entangled.changes).toMatchObject([{ op: "sql", allow: expect.arrayContaining(["table-rewrite"]) }]);

  await apply(`create schema "Side";
    create function bump(int) returns int language sql immutable as 'select $1 + 1';
    alter table t add d int default bump(1);
    create temp table twice as select id, b * 2 as b from t;
    update t set c = twice.b from twice where twice.id = t.id;
    set search_path to "Side", public;
    create table u (id int unique);
    create index concurrently on u (id);
    alter table t rename b to e;
    reset search_path;`);
});
