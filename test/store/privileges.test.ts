// `reader` stands for an application's role. Bellows runs as `owner`.
import { expect, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";

const GIVE_ALL_AWAY = ["schemas", "tables", "sequences", "functions"]
  .map((kind) => `alter default privileges grant all on ${kind} to reader;`)
  .join("\n");
const USERS = `create table users (id int primary key, name text, secret text); insert into users values (1, 'ann', 's');
  create table teams (id int primary key); insert into teams values (1);`;
const rename = { op: "renameColumn", table: "users", from: "name", to: "full_name" };
const DENIED = { code: "42501" };

async function setUp(sql: string, plan: object) {
  const db = await freshDatabase(USERS + sql);
  const project = tempProject(db, { "1_p": plan });
  const bellows = project.bellows();
  await bellows.up();
  return { db, project, bellows, reader: await db.connect("reader") };
}

/** Each right of anyone but the owner to a schema of ours, or to something in one. */
const RIGHTS = `select name, privilege_type from (
    select nspname::text, oid, nspowner, nspacl from pg_namespace
    union all select relname, relnamespace, relowner, relacl from pg_class
    union all select proname, pronamespace, proowner, coalesce(proacl, acldefault('f', proowner)) from pg_proc
  ) objects (name, home, owner, acl), aclexplode(acl)
  where home::regnamespace::text like 'bellows%' and grantee <> owner`;

test("default privileges open nothing of ours, and the role cannot move a plan", async () => {
  const changes = [
    rename,
    { op: "dropColumn", table: "users", column: "secret", down: "(select max(id)::text from teams)" },
    { op: "dropTable", table: "teams_old" },
  ];
  const sql = `create table teams_old (id serial primary key); ${GIVE_ALL_AWAY}`;
  const { db, project, bellows, reader } = await setUp(sql, { changes, archive: true });
  expect(await db.query("select from pg_namespace where nspname like 'bellows%'")).toHaveLength(3);
  expect(await db.query(RIGHTS)).toEqual([]);

  const asReader = project.bellows({ databaseUrl: db.readerUrl });
  for (const command of [
    () => asReader.approve("1_p", "switch-reads"),
    () => asReader.up({ autoApprove: true }),
    () => asReader.postDeploy(),
    () => asReader.pause("1_p"),
    () => asReader.rollback({ id: "1_p" }),
  ]) {
    await expect(command()).rejects.toMatchObject({ code: "permission_denied" });
  }
  await expect(reader.query("update bellows.plans set approved = true")).rejects.toMatchObject(DENIED);
  expect((await bellows.up()).plans).toMatchObject([{ state: "waiting", gate: "switch-reads" }]);

  await bellows.up({ autoApprove: true });
  expect(await db.query(RIGHTS)).toEqual([]);
  await bellows.rollback({ id: "1_p", autoApprove: true });
  await expect(reader.query("select from teams_old")).rejects.toMatchObject(DENIED);
  await expect(reader.query("select nextval('teams_old_id_seq')")).rejects.toMatchObject(DENIED);
});

test("default privileges that are set for our schema itself are kept", async () => {
  const sql = `create schema bellows; grant usage on schema bellows to reader;
    alter default privileges in schema bellows grant select on tables to reader`;
  const { db, project } = await setUp(sql, { changes: [rename] });
  const asReader = project.bellows({ databaseUrl: db.readerUrl });
  expect((await asReader.status()).plans).toMatchObject([{ gate: "switch-reads" }]);
  await expect(asReader.approve("1_p", "switch-reads")).rejects.toMatchObject({ code: "permission_denied" });
});

test("a role cannot turn the triggers off, even inside the owner's own function", async () => {
  const { db, reader } = await setUp("grant select, update on users to reader", { changes: [rename] });
  await db.query(
    "create function set_name(text) returns void language sql security definer as 'update public.users set name = $1'",
  );
  const [{ tag }] = await db.query("select split_part(tgname, '_', 2) as tag from pg_trigger where tgname like '~%'");
  await reader.query("select set_config('bellows.bypass', $1, false)", [tag]);
  for (const [write, name] of [
    ["update users set name = 'bo'", "bo"],
    ["select set_name('cy')", "cy"],
  ]) {
    await reader.query(write);
    expect(await db.query("select name, full_name from users")).toEqual([{ name, full_name: name }]);
  }
  // The same setting does work for Bellows' own role.
  await db.query(`set bellows.bypass = '${tag}'; update users set name = 'di'`);
  expect(await db.query("select full_name from users")).toEqual([{ full_name: "cy" }]);
});

test("a role's temporary objects never stand in for those that a trigger uses", async () => {
  const sql = `create table sizes (label text); insert into sizes values ('real'); grant select, insert on users to reader`;
  const up = "(select label::text from sizes)";
  const { reader } = await setUp(sql, {
    changes: [{ op: "addColumn", table: "users", column: "size", type: "text", up }],
  });
  await reader.query(`create temp table sizes as select 'fake' as label;
    create domain pg_temp.text as varchar check (false); set search_path = pg_temp, pg_catalog, public`);
  expect((await reader.query("insert into users (id) values (2) returning size")).rows).toEqual([{ size: "real" }]);
  await expect(reader.query("select from public.sizes")).rejects.toMatchObject(DENIED);
});

test("nor do its operators, when a foreign key's action fires a trigger as the table's owner", async () => {
  const sql = `alter table users add team int default 1 references teams on update cascade;
    grant select, update on teams to reader; create schema theirs authorization reader; grant usage on schema theirs to public`;
  const { db, reader } = await setUp(sql, { changes: [{ ...rename, from: "team", to: "team_id" }] });
  await reader.query(`create function theirs.eq(int, int) returns boolean language plpgsql
      as $$ begin raise 'ran as %', current_user; end $$;
    create operator theirs.= (leftarg = int, rightarg = int, function = theirs.eq);
    set search_path = theirs, pg_catalog, public`);
  await reader.query("update teams set id = 2");
  expect(await db.query("select team, team_id from users")).toEqual([{ team: 2, team_id: 2 }]);
});

test("a role's way of reading backslashes does not change a trigger's code", async () => {
  const change = { op: "addColumn", table: "users", column: "path", type: "text", up: "name || '\\t'" };
  const { reader } = await setUp("grant select, insert on users to reader", { changes: [change] });
  await reader.query("set standard_conforming_strings = off");
  expect((await reader.query("insert into users values (2, 'a') returning path")).rows).toEqual([{ path: "a\\t" }]);
});

test("a view that stands in for a table gives what the table gave", async () => {
  const sql = `grant select (id, name) on users to reader; ${GIVE_ALL_AWAY}`;
  const { reader } = await setUp(sql, { changes: [{ ...rename, strategy: "alias" }] });
  expect((await reader.query("select full_name from users")).rows).toEqual([{ full_name: "ann" }]);
  for (const denied of ["select secret from users", "update users set full_name = ''", "delete from users"]) {
    await expect(reader.query(denied)).rejects.toMatchObject(DENIED);
  }
});
