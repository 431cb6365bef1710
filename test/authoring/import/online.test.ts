// Migrations that block as SQL. Each plan must end as its SQL does, and hold no hazard.
import { expect, test } from "vitest";
import { twins } from "./harness.js";

const SETUP = `create table teams (id int primary key, city text);
  create table people (id int primary key, team int, name text, age int, edits int not null default 0);
  insert into teams values (1, 'Oslo'), (2, 'Lima');
  insert into people values (1, 1, 'Ann', 30), (2, 2, 'Bo', 40), (3, 1, null, null);`;

async function online(setup = "") {
  const { apply } = await twins(SETUP + setup);
  return async (sql: string) => {
    const report = await apply(sql);
    expect(report.notes.filter(({ kind }) => kind === "hazard")).toEqual([]);
    return report;
  };
}

test("joins and deletions run in batches", async () => {
  const apply = await online();
  const { ops } = await apply(`alter table people add city text;
    update people p set city = t.city, age = (p.age is distinct from 30)::int from teams t where t.id = p.team;
    with sizes as (select team, count(*) as n from people group by team) update people set edits = n from sizes where sizes.team = people.team;
    delete from people p using teams where teams.id = p.team and teams.city = 'Lima';
    alter table people alter city set not null`);
  expect(ops).toEqual(["addColumn", "backfill", "backfill", "deleteRows", "setNotNull"]);
});

test("what batches would change stays SQL, and what follows it does not block", async () => {
  const { apply } = await twins(SETUP);
  const { notes } = await apply(`update people set age = (select max(age) + 1 from people);
    delete from people a using people b where a.team = b.team and a.id > b.id;
    alter table people drop name; alter table people add name text default 'x';
    update teams set city = upper(city);
    alter table people alter name set not null, add constraint named check (name <> ''), add unique (name, id);
    create index people_name on people (name)`);
  expect(notes.filter(({ kind }) => kind === "hazard")).toMatchObject([{ line: 1 }, { line: 2 }]);
  expect(notes).toContainEqual(expect.objectContaining({ line: 1, message: expect.stringMatching(/its own table/) }));
});

test("a guard holds whether or not its object exists", async () => {
  const apply = await online();
  const guard = (sql: string) =>
    `DO $$ BEGIN\n ${sql};\nEXCEPTION\n WHEN duplicate_object THEN null;\nEND $$;--> statement-breakpoint\n`;
  const pets = `create table if not exists pets (id int primary key, owner int);
    alter table people add if not exists nick text; alter table people add if not exists nick int;
    ${guard("alter table pets add constraint pets_owner foreign key (owner) references people (id)")}`;
  const key = "alter table people add constraint people_team foreign key (team) references teams (id)";
  expect((await apply(pets + guard(key))).ops).toContain("addConstraint");
  await apply(`${pets} do $$ begin if not exists (select 1 from pg_constraint where conname = 'people_team') then
    ${key} on delete cascade; end if; end $$`);
});

test("an UPDATE fires the table's triggers once for each row that it writes", async () => {
  const apply =
    await online(`create function edited() returns trigger language plpgsql as 'begin new.edits := old.edits + 1; return new; end';
    create trigger edited before update on people for each row execute function edited()`);
  const { changes } = await apply(`alter table people add adult boolean default false;
    update people set adult = true where age > 35;
    update people set name = 'unknown' where name is null; alter table people alter name set not null;
    alter table people alter team type bigint`);
  expect(changes).toContainEqual(expect.objectContaining({ op: "addColumn", up: expect.any(String) }));
});

test("a change of type is recognised, and a dropped column frees its constraints' names", async () => {
  const apply = await online(`create index people_age on people (age); alter table people alter age set default 1;
    alter table people add constraint sane check (id > 0 or team > 0);
    create index on teams (lower(city)); alter table teams add unique (city), add check (city <> '')`);
  const { ops } = await apply(`alter table people add years numeric(5, 1); update people set years = age / 2.0;
    alter table people drop age; alter table people rename years to age; create index people_age on people (age);
    alter table people drop team; alter table people add constraint sane check (id > 0);
    alter table teams rename city to old; alter table teams add city varchar(9); update teams set city = lower(old);
    alter table teams drop old;
    alter table people alter name type varchar(20), alter name set default 'none';
    update people set name = 'none' where name is null`);
  expect(ops.filter((op) => op === "changeColumnType")).toHaveLength(3);
  expect(ops).not.toContain("sql");
});

test("a deletion does not cascade through a column that the migration has dropped", async () => {
  const { apply } = await twins(
    `${SETUP} alter table people add foreign key (team) references teams on delete cascade`,
  );
  const { changes } = await apply("alter table people drop team; delete from teams where id = 1");
  expect(changes.at(-1)).toMatchObject({ op: "sql", phase: "contract" });
});
