// Generated tables, attachments and changes, each taken forward, back and forward under traffic.
// PROPERTY_RUNS and PROPERTY_SEED ask for a longer search.
import fc from "fast-check";
import { test } from "vitest";
import { runScenario } from "./harness.js";

const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;

/** `t` and `c` are the table's and the column's quoted names. */
const ATTACHMENTS = {
  required: (t, c) => `alter table ${t} alter ${c} set not null`,
  default: (t, c) => `alter table ${t} alter ${c} set default 7`,
  index: (t, c) => `create index on ${t} (${c} desc nulls last, other)`,
  expression: (t, c) => `create index on ${t} ((${c} + other)) where ${c} > 3`,
  covering: (t, c) => `create index on ${t} (other) include (${c})`,
  unique: (t, c) => `alter table ${t} add unique (${c}, id)`,
  check: (t, c) => `alter table ${t} add check (${c} >= 0 and other >= 0)`,
  reference: (t, c) => `alter table ${t} add foreign key (${c}) references targets on delete cascade`,
  grant: (t, c) =>
    `grant select (${c}), update (${c}) on ${t} to reader; comment on column ${t}.${c} is 'it''s \\ here'`,
  stamp: (t) => `create trigger stamp before update on ${t} for each row execute function stamp()`,
};

/** Plain DDL has to drop these for a change of type, and make them again. */
const READERS = {
  view: (t, c) => [
    `create view low as select id, ${c} as v from ${t}; create view high as select v + 1 as w from low`,
    "drop view high, low",
  ],
  policy: (t, c) => [`create policy p on ${t} using (${c} > 0)`, `drop policy p on ${t}`],
  trigger: (t, c) => [
    `create trigger watch after update of ${c} on ${t} for each row execute function stamp()`,
    `drop trigger watch on ${t}`,
  ],
};

const scenarios = fc.record({
  schema: fc.constantFrom("public", "Other schema"),
  table: fc.constantFrom("things", "order", 'Tab"lé', "t".repeat(63)),
  column: fc.constantFrom("amount", "select", "größe $1", "c".repeat(63)),
  layout: fc.constantFrom("keyed", "keyless", "partitioned"),
  rows: fc.constantFrom(0, 1, 150),
  attachments: fc.subarray(Object.keys(ATTACHMENTS)),
  readers: fc.subarray(Object.keys(READERS)),
  change: fc.constantFrom("retype", "rename", "alias", "both", "renameTable", "retypeAndRenameTable", "add", "drop"),
});

function scenarioOf({ schema, table, column, layout, rows, attachments, readers, change }) {
  const [t, c] = [`${quote(schema)}.${quote(table)}`, quote(column)];
  const on = { schema, table };
  const reading = (change === "drop" ? [] : readers).map((name) => READERS[name](t, c));
  const setup = [
    `create schema "Other schema"; create table targets (id int primary key); insert into targets select generate_series(0, 200)`,
    "create function stamp() returns trigger language plpgsql as $$ begin new.other := new.other + 1; return new; end $$",
    `create table ${t} (id int ${layout === "keyless" ? "" : "primary key"}, ${c} int, other int)`.concat(
      layout === "partitioned"
        ? ` partition by range (id); create table part_a partition of ${t} for values from (0) to (50); create table part_b partition of ${t} default`
        : "",
    ),
    `insert into ${t} select g, g, g from generate_series(1, ${rows}) g`,
    ...attachments.map((name) => ATTACHMENTS[name](t, c)),
    ...reading.map(([create]) => create),
  ].join(";\n");

  type Step = [change: object, direct: string];
  const retype: Step = [
    { op: "changeColumnType", ...on, column, type: "bigint" },
    [
      ...reading.map(([, drop]) => drop),
      `alter table ${t} alter ${c} type bigint`,
      ...reading.map(([create]) => create),
    ].join(";"),
  ];
  const rename = (strategy): Step => [
    { op: "renameColumn", ...on, from: column, to: "né", strategy },
    `alter table ${t} rename ${c} to né`,
  ];
  const renameTable: Step = [{ op: "renameTable", ...on, to: "moved" }, `alter table ${t} rename to moved`];
  const moved = `${quote(schema)}.moved`;
  const [steps, newTable, newColumn]: [Step[], string, string | null] = {
    retype: [[retype], t, c],
    rename: [[rename("copy")], t, "né"],
    alias: [[rename("alias")], t, "né"],
    both: [[retype, rename("copy")], t, "né"],
    renameTable: [[renameTable], moved, c],
    retypeAndRenameTable: [[retype, renameTable], moved, c],
    add: [
      [
        [
          { op: "addColumn", ...on, column: "twice", type: "int", up: `${c} * 2` },
          `alter table ${t} add twice int generated always as (${c} * 2) stored; alter table ${t} alter twice drop expression`,
        ],
      ],
      t,
      c,
    ],
    drop: [[[{ op: "dropColumn", ...on, column, down: "5" }, `alter table ${t} drop ${c}`]], t, null],
  }[change];
  const traffic = (target, name, id) => [
    `insert into ${target} (id, other${name ? `, ${name}` : ""}) values (${-id}, 1${name ? ", 9" : ""})`,
    `update ${target} set ${name ?? "other"} = 11 where id = ${id}`,
    `delete from ${target} where id = ${id + 60}`,
  ];
  return {
    setup,
    changes: steps.map(([each]) => each),
    direct: steps.map(([, sql]) => sql).join(";"),
    old: traffic(t, c, 1),
    new: traffic(newTable, newColumn, 2),
  };
}

const numRuns = Number(process.env.PROPERTY_RUNS ?? 12);
const seed = Number(process.env.PROPERTY_SEED ?? 1);

test.each(fc.sample(scenarios, { numRuns, seed }).map((each) => [JSON.stringify(each), each] as const))(
  "%s",
  (_, each) => runScenario(scenarioOf(each)),
);
