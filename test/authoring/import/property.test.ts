// Any sequence of statements that PostgreSQL accepts imports to a plan with the same outcome.
import fc from "fast-check";
import { test } from "vitest";
import { twins } from "./harness.js";

const SEED = Number(process.env.IMPORT_SEED ?? 6);
const RUNS = Number(process.env.IMPORT_RUNS ?? 5);

const SETUP = `create type mood as enum ('low', 'high');
  create table p (id int primary key, a int not null default 1, b text unique, c int check (c > 0), m mood default 'low');
  create table q (id int primary key, a int references p, b varchar(9), c int);
  create index ix on q (c);
  insert into p values (1, 1, '1', 1, 'low'), (2, 2, '2', null, 'high'), (3, 3, null, 3, null);
  insert into q values (1, 1, '7', 2), (2, null, null, 3)`;

const table = fc.constantFrom("p", "p", "q", "q", "r");
const column = fc.constantFrom("a", "b", "c", "x", "y");
const type = fc.constantFrom("bigint", "text", "int", "varchar(20)");
const rule = fc.constantFrom("q_a_fkey", "p_b_key", "p_c_check", "k", "q_pkey");

const statement = fc.tuple(table, column, column, type, rule).chain(([t, one, two, as, name]) => {
  const alter = `alter table ${t}`;
  return fc.constantFrom(
    `${alter} add ${one} ${as}`,
    `${alter} add ${one} ${as} not null default '4'`,
    `${alter} add if not exists ${one} int`,
    `${alter} add ${one} int unique references p`,
    `${alter} add ${one} ${as}; update ${t} set ${one} = ${two}`,
    `${alter} add ${one} ${as} default '9'; update ${t} set ${one} = ${two} where id > 1; ${alter} drop ${two}`,
    `${alter} drop ${one}`,
    `${alter} drop if exists ${one} cascade`,
    `${alter} drop ${one}, add ${two} ${as}`,
    `${alter} rename ${one} to ${two}`,
    `${alter} rename to r`,
    `${alter} alter ${one} type ${as}`,
    `${alter} alter ${one} drop default, alter ${one} type ${as} using ${one}::int + 1`,
    `${alter} alter ${one} set not null`,
    `update ${t} set ${one} = id + 10 where ${one} is null; ${alter} alter ${one} set not null`,
    `${alter} alter ${one} drop not null`,
    `${alter} alter ${one} set default 5`,
    `${alter} alter ${one} drop default`,
    `${alter} add unique (${one})`,
    `${alter} add constraint ${name} check (${one} is not null or id > 0)`,
    `${alter} add foreign key (${one}) references p on delete cascade`,
    `${alter} drop constraint if exists ${name}`,
    `create index on ${t} (${one}, id)`,
    `create index if not exists ix on ${t} (${one})`,
    "drop index ix",
    "alter index ix rename to iy",
    `update ${t} set ${one} = ${two}`,
    `update ${t} set ${one} = null where id = 1`,
    `update q set ${one} = p.${two} from p where p.id = q.id`,
    `insert into ${t} (id) select coalesce(max(id), 0) + 1 from ${t}`,
    `delete from ${t} where id = 2`,
    "create table r (id int primary key, a int references p, b text unique)",
    `drop table ${t}`,
    `comment on column ${t}.${one} is 'noted'`,
    "alter type mood add value 'flat'",
    "alter type mood rename value 'low' to 'down'",
    "alter table p alter m set default 'flat'",
    "alter table p drop m; drop type mood",
  );
});

const migrations = fc.sample(fc.array(statement, { minLength: 8, maxLength: 18 }), { seed: SEED, numRuns: RUNS });

test.each(migrations.map((statements, at) => ({ statements, at })))("migration $at", async ({ statements }) => {
  const { apply, direct } = await twins(SETUP);
  const accepted: string[] = [];
  await direct.query("begin");
  for (const sql of statements) {
    await direct.query(`savepoint attempt; ${sql}`).then(
      () => accepted.push(sql),
      () => direct.query("rollback to attempt"),
    );
  }
  await direct.query("rollback");
  await apply(accepted.join(";\n"));
});
