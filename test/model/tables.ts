// Random tables, and the plans that change them.
import fc from "fast-check";
import type { PlanInput } from "../../src/index.js";

export type Release = "old" | "new";

export interface Column {
  readonly name: string;
  readonly type: "int" | "text";
  readonly required: boolean;
  readonly default: "none" | "constant" | "volatile" | "serial" | "identity" | "domain";
  /** Refuses 7. */
  readonly check: boolean;
  readonly unique: boolean;
  readonly onDelete: "no action" | "cascade" | "set null" | undefined;
  /** A trigger of the user's turns 5 into 6. */
  readonly normalised: boolean;
  readonly change: "none" | "rename" | "retype" | "replace" | "drop";
  readonly newType: string;
  readonly hasDown: boolean;
  /** The plan adds a column that is derived from this one. */
  readonly derived: "pure" | "lookup" | "volatile" | undefined;
  /** Whether the derived column or the replacement is NOT NULL. */
  readonly newRequired: boolean;
}

export interface Table {
  readonly partitioned: boolean;
  /** The first is the key. */
  readonly columns: readonly Column[];
}

const rarely = fc.constantFrom(false, false, true);

const anyColumn = fc.record({
  type: fc.constantFrom("int", "int", "text"),
  required: rarely,
  default: fc.constantFrom("none", "none", "constant", "volatile", "serial", "domain"),
  check: rarely,
  unique: rarely,
  onDelete: fc.constantFrom(undefined, undefined, undefined, undefined, "no action", "cascade", "set null"),
  normalised: rarely,
  change: fc.constantFrom("none", "rename", "retype", "replace", "drop"),
  newType: fc.constantFrom("bigint", "numeric", "text"),
  hasDown: fc.boolean(),
  derived: fc.constantFrom(undefined, undefined, "pure", "lookup", "volatile"),
  newRequired: rarely,
});

/** Leaves out what PostgreSQL cannot do, and what the docs say that Bellows refuses. */
function possible(column: Column, partitioned: boolean): Column {
  const isSerial = column.default === "serial";
  const isNumber = isSerial || column.onDelete !== undefined;
  const type = isNumber ? "int" : column.type;
  return {
    ...column,
    type,
    required: column.required || isSerial,
    unique: column.unique && !partitioned,
    onDelete: isSerial ? undefined : column.onDelete,
    normalised: column.normalised && ["none", "retype"].includes(column.change),
    newType: isNumber ? "bigint" : type === "text" ? "varchar(20)" : column.newType,
    derived: isRemoved(column) ? undefined : column.derived,
  };
}

const KEY: Omit<Column, "default" | "change"> = {
  ...{ name: "id", type: "int", required: true, check: false, unique: false, onDelete: undefined, normalised: false },
  ...{ newType: "bigint", hasDown: false, derived: undefined, newRequired: false },
};

export const anyTable: fc.Arbitrary<Table> = fc
  .record({
    partitioned: rarely,
    keyDefault: fc.constantFrom("none", "serial", "identity"),
    keyChange: fc.constantFrom("none", "none", "none", "rename", "retype"),
    others: fc.array(anyColumn, { minLength: 1, maxLength: 3 }),
  })
  .map(({ partitioned, keyDefault, keyChange, others }) => ({
    partitioned,
    columns: [
      {
        ...KEY,
        default: partitioned && keyDefault === "identity" ? "serial" : keyDefault,
        change: partitioned ? "none" : keyChange,
      } as const,
      ...others.map((column, at) => possible({ ...column, name: "abc".charAt(at) }, partitioned)),
    ],
  }))
  .filter((table) => changesOf(table).length > 0);

export const isRemoved = ({ change }: Column) => change === "replace" || change === "drop";
export const newName = ({ name, change }: Column) => `${name}_${change === "rename" ? "renamed" : "new"}`;
export const derivedName = ({ name }: Column) => `${name}_derived`;
export const typeOf = (column: Column) => (column.default === "domain" ? `${column.type}_or_4` : column.type);

/** The columns that a release knows, the key first. */
export function namesIn({ columns }: Table, release: Release) {
  if (release === "old") return columns.map(({ name }) => name);
  return columns.flatMap((column) => [
    ...(column.change === "drop"
      ? []
      : [["rename", "replace"].includes(column.change) ? newName(column) : column.name]),
    ...(column.derived ? [derivedName(column)] : []),
  ]);
}

export const columnBehind = ({ columns }: Table, name: string) =>
  columns.find((column) => column.name === name.split("_")[0]);

/** The `up` of a replacement or of a derived column. `row` is a prefix such as `new.`. */
export function upOf(column: Column, row = "") {
  const value = `${row}${column.name}::bigint`;
  const input = column.newRequired ? `coalesce(${value}, 0)` : value;
  if (!column.derived) return `${input} * 10`;
  return `${input} + 100 * ${{ pure: "1", lookup: "(select ticks from clock)", volatile: "tick()" }[column.derived]}`;
}

/** A replacement's `down` loses the last digit. */
export const downOf = (column: Column, row = "") =>
  `(${column.change === "drop" ? "8" : `${row}${newName(column)} / 10`})::${column.type}`;

export function changesOf({ columns }: Table): PlanInput["changes"] {
  return columns.flatMap((each) => {
    const { name: column, change } = each;
    const table = "t";
    const added = { type: "bigint", up: upOf(each), nullable: !each.newRequired };
    const down = each.hasDown ? { down: downOf(each) } : {};
    const changes: PlanInput["changes"] = [];
    if (each.derived) changes.push({ op: "addColumn", table, column: derivedName(each), ...added });
    if (change === "rename") changes.push({ op: "renameColumn", table, from: column, to: newName(each) });
    if (change === "retype") changes.push({ op: "changeColumnType", table, column, type: each.newType });
    if (change === "drop") changes.push({ op: "dropColumn", table, column, ...down });
    if (change === "replace") {
      const add = [{ column: newName(each), ...added }];
      changes.push({ op: "replaceColumns", table, add, remove: [{ column, ...down }] });
    }
    return changes;
  });
}

/** A column's constraints, each with a condition that finds the rows that break it. */
export function constraintsOf({ name, check, unique, onDelete }: Column) {
  const twice = `${name} in (select ${name} from t group by 1 having count(*) > 1)`;
  const references = `foreign key (${name}) references parents on delete ${onDelete}`;
  return [
    ...(check ? [{ name: `${name}_not_7`, sql: `check (${name}::text <> '7')`, broken: `${name}::text = '7'` }] : []),
    ...(unique ? [{ name: `${name}_once`, sql: `unique (${name})`, broken: twice }] : []),
    ...(onDelete ? [{ name: `${name}_parent`, sql: references, broken: `${name} not in (table parents)` }] : []),
  ];
}

function definitionOf(column: Column) {
  const type = column.default === "serial" ? "serial" : typeOf(column);
  const clauses = {
    constant: " default '3'",
    volatile: " default tick()",
    identity: " generated by default as identity",
  };
  return [
    `${column.name} ${type}${column.required ? " not null" : ""}${clauses[column.default] ?? ""}`,
    ...constraintsOf(column).map(({ name, sql }) => `constraint ${name} ${sql}`),
  ].join(", ");
}

export function normaliserOf({ columns }: Table) {
  const rules = columns
    .filter(({ normalised }) => normalised)
    .map(({ name }) => `if new.${name}::text = '5' then new.${name} := '6'; end if;`);
  return `create or replace function normalise() returns trigger language plpgsql as $$ begin ${rules.join(" ")} return new; end $$`;
}

/** `tick()` is volatile to PostgreSQL and to Bellows, yet gives both tables the same value. */
export const SURROUNDINGS = `create table parents (id int primary key); insert into parents select generate_series(0, 8);
create table clock as select 1 as ticks;
create function tick() returns int volatile language plpgsql as 'begin return (select ticks from clock); end';
create domain int_or_4 as int default 4; create domain text_or_4 as text default '4'`;

export function createTable(table: Table) {
  const { columns, partitioned } = table;
  const rows = [1, 2, 3, 4].map((row) =>
    columns.map(({ required }, at) => (at === 0 ? 100 + 3 * row : row === 4 && !required ? "null" : `'${row}'`)),
  );
  const trigger = "create trigger normalise before insert or update on t for each row execute function normalise()";
  return [
    `create table t (${columns.map(definitionOf).join(", ")}, primary key (id))${partitioned ? " partition by range (id)" : ""}`,
    ...(partitioned ? ["create table t_low partition of t for values from (0) to (108)"] : []),
    ...(partitioned ? ["create table t_high partition of t default"] : []),
    ...(columns.some(({ normalised }) => normalised) ? [normaliserOf(table), trigger] : []),
    `insert into t values ${rows.map((row) => `(${row.join(", ")})`).join(", ")}`,
  ].join(";\n");
}
