// What should happen. The plain table changes at once, by plain DDL. A rename or a change of type needs nothing more.
// For the other changes it has a trigger, which need not guess: each statement says in `named` which columns it names.
import {
  type Column,
  constraintsOf,
  derivedName,
  downOf,
  isRemoved,
  newName,
  normaliserOf,
  type Table,
  typeOf,
  upOf,
} from "./tables.js";

/** Until the plan first rests at a gate it is `filling`. While it is `reverting` it rests at the gate `revert`. */
export type Stage = "before" | "filling" | "both" | "switched" | "reverting" | "done";

export const plainName = (name: string) => name.replace(/_renamed$/, "");

const names = (name: string) => `coalesce('${name}' = any(new.named), false)`;
const changed = (name: string) => `new.${name} is distinct from old.${name}`;

function replacementRule(column: Column, isSwitched: boolean) {
  const [from, to] = [column.name, newName(column)];
  const up = `new.${to} := ${upOf(column, "new.")};`;
  const down = column.hasDown ? `new.${from} := ${downOf(column, "new.")};` : "";
  const isOldRelease = isSwitched ? "false" : `not ${names(to)} or (${names(from)} and new.${to} is null)`;
  return `if tg_op = 'UPDATE' then
      if ${changed(to)} then ${down} elsif ${changed(from)} then ${up} end if;
    elsif ${isOldRelease} then ${up}
    elsif not (${names(from)} and new.${to} is not distinct from ${upOf(column, "new.")}) then ${down}
    end if;`;
}

function derivationRule(column: Column) {
  const name = derivedName(column);
  const isUnfit = column.newRequired ? `(tg_op = 'INSERT' and new.${name} is null)` : "false";
  return `if ${names(name)} then new.${name}_kept := not ${isUnfit}; end if;
    if not new.${name}_kept and (tg_op = 'INSERT' or ${changed(column.name)}) then
      new.${name} := ${upOf(column, "new.")};
    end if;`;
}

function dropRule(column: Column, isSwitched: boolean) {
  if (!column.hasDown || (!isSwitched && column.default !== "none")) return "";
  const isUnfit = column.required ? `new.${column.name} is null` : "false";
  return `if tg_op = 'INSERT' and (not ${names(column.name)} or ${isUnfit}) then
      new.${column.name} := ${downOf(column)};
    end if;`;
}

function rulesOf({ columns }: Table, stage: Stage) {
  const isSwitched = stage === "switched";
  const rules = (stage === "before" || stage === "done" ? [] : columns).flatMap((column) => [
    column.change === "replace" ? replacementRule(column, isSwitched) : "",
    column.change === "drop" ? dropRule(column, isSwitched) : "",
    column.derived ? derivationRule(column) : "",
  ]);
  // A row that moves to another partition is inserted there, after its update has cleared `named`.
  return `create or replace function rules() returns trigger language plpgsql as $$ begin
    if tg_op = 'INSERT' and new.named is null then return new; end if;
    ${rules.join("\n")} new.named := null; return new; end $$`;
}

export const prepare = (table: Table) => `alter table t add named text[]; ${rulesOf(table, "before")};
  create trigger rules before insert or update on t for each row execute function rules()`;

/** A required column that nothing fills for the new release is nullable for as long as the plan lasts. */
export const isRelaxed = (column: Column) =>
  isRemoved(column) && column.required && !column.hasDown && column.default === "none";

const addedFor = (column: Column) =>
  column.derived ? [derivedName(column)] : column.change === "replace" ? [newName(column)] : [];

const alter = (...actions: string[]) => actions.map((action) => `alter table t ${action}`);
/** A check is written again, since PostgreSQL drops a cast to text from one on a text column. */
function retype(column: Column, type: string) {
  if (column.change !== "retype") return [];
  const checks = constraintsOf(column).filter(({ sql }) => sql.startsWith("check"));
  return alter(
    ...checks.map(({ name }) => `drop constraint ${name}`),
    `alter ${column.name} type ${type} using ${column.name}::${type}`,
    ...checks.map(({ name, sql }) => `add constraint ${name} ${sql}`),
  );
}

const DDL = {
  expand: (column: Column) => [
    ...addedFor(column).flatMap((name) =>
      alter(
        `add ${name} bigint, add ${name}_kept boolean default false`,
        `alter ${name} type bigint using ${upOf(column).replace("(select ticks from clock)", "tick()")}`,
        ...(column.newRequired ? [`alter ${name} set not null`] : []),
      ),
    ),
    ...(isRelaxed(column) ? alter(`alter ${column.name} drop not null`) : []),
  ],
  unexpand: (column: Column) => [
    ...addedFor(column).flatMap((name) => alter(`drop ${name}, drop ${name}_kept`)),
    ...(isRelaxed(column) ? alter(`alter ${column.name} set not null`) : []),
  ],
  switch: (column: Column) =>
    isRemoved(column)
      ? alter(
          `alter ${column.name} drop not null`,
          ...constraintsOf(column).map(({ name }) => `drop constraint ${name}`),
        )
      : retype(column, column.newType),
  unswitch: (column: Column) =>
    isRemoved(column)
      ? alter(
          ...(column.required && !isRelaxed(column) ? [`alter ${column.name} set not null`] : []),
          ...constraintsOf(column).map(({ name, sql }) => `add constraint ${name} ${sql}`),
        )
      : retype(column, typeOf(column)),
  contract: (column: Column) => (isRemoved(column) ? alter(`drop ${column.name}`) : []),
};

export function move(table: Table, from: Stage, to: Stage) {
  const isSwitched = (stage: Stage) => stage === "switched" || stage === "done";
  const parts = [
    from === "before" && DDL.expand,
    !isSwitched(from) && isSwitched(to) && DDL.switch,
    isSwitched(from) && !isSwitched(to) && DDL.unswitch,
    to === "before" && DDL.unexpand,
    to === "done" && DDL.contract,
  ];
  const ddl = parts.flatMap((part) => (part ? table.columns.flatMap(part) : []));
  return [...ddl, rulesOf(table, to), normaliserOf(table)].join(";\n");
}

/** Selects the keys of the rows that stand in the way of a rollback. */
export function misfits({ columns }: Table, to: Stage) {
  const conditions = columns.flatMap((column) => [
    ...constraintsOf(column).map(({ broken }) => broken),
    ...(column.required && (to === "before" || !isRelaxed(column)) ? [`${column.name} is null`] : []),
    ...(column.type === "int" ? [`${column.name}::bigint > 2147483647`] : []),
  ]);
  return `select id from t where ${conditions.join(" or ")} order by id`;
}
