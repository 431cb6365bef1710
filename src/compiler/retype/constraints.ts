// A check or a foreign key on a retyped column moves to a twin that was validated beforehand.

import { refusal } from "../../errors.js";
import type { Relation } from "../../plan/step.js";
import type { Check, ForeignKey } from "../../postgres/catalog/model.js";
import { renameInExpression } from "../../postgres/sql/definitions.js";
import { scaffoldName } from "../../postgres/sql/names.js";
import { display, dollarQuoted, ident, literal, qualified } from "../../postgres/sql/quote.js";
import { addCheck, addForeignKey, dropConstraint, foreignKeyClause } from "../parts/constraints.js";
import { alter, comment } from "../parts/tasks.js";
import type { Move, Side } from "./side.js";

type Constraint = Check | ForeignKey;

const twinName = (planId: string, { table, name }: Constraint): string =>
  scaffoldName("heir", name, [planId, qualified(table)]);

export const commentOn = ({ table, name, comment: text }: Constraint): string[] =>
  comment(`constraint ${ident(name)} on ${qualified(table)}`, text);

export function heirExpression(side: Side, check: Check): string {
  return side.respell(
    check.table,
    renameInExpression(check.expression, (name) => side.column(check.table, name)),
  );
}

export function moveCheck(side: Side, planId: string, check: Check): Move {
  const name = twinName(planId, check);
  const title = `a twin of the check ${check.name}`;
  return {
    build: addCheck({ ...check, table: side.table(check.table), name, title, expression: heirExpression(side, check) }),
    detach: [dropConstraint(check.table, check.name)],
    attach: [alter(check.table, `rename constraint ${ident(name)} to ${ident(check.name)}`), ...commentOn(check)],
  };
}

/** Renaming a partitioned table's foreign key leaves the names of its partitions' copies alone. */
function renameThroughout(table: Relation, from: string, to: string): string {
  return `do ${dollarQuoted(`declare member regclass;
begin
  for member in select conrelid from pg_constraint join pg_partition_tree(${literal(qualified(table))}) on relid = conrelid where conname = ${literal(from)}
  loop execute format('alter table %s rename constraint %I to %I', member, ${literal(from)}, ${literal(to)}); end loop;
end`)}`;
}

/** A key to a partitioned table needs the table's own unique key, which the shadow gets only in the switch. */
export function comesLate(key: ForeignKey): boolean {
  return Boolean(key.ends?.to.partitions);
}

export function requireMovable(key: ForeignKey): void {
  const label = `the foreign key ${key.name} of ${display(key.table)}`;
  if (key.ends && !(key.ends.from.owned && key.ends.to.owned)) {
    throw refusal(
      `Cannot move ${label} to the new type: one of its two tables belongs to another role.`,
      "Connect as a role that is a member of both owners.",
    );
  }
  if (comesLate(key) && key.ends?.from.partitions) {
    throw refusal(
      `Cannot move ${label} to the new type: between two partitioned tables, PostgreSQL would check it under a lock.`,
      "Drop it first, and add it again once the plan is done.",
    );
  }
}

export function moveForeignKey(side: Side, planId: string, key: ForeignKey): Move {
  const detach = [dropConstraint(key.table, key.name)];
  if (comesLate(key))
    return { build: [], detach, attach: [alter(key.table, `${foreignKeyClause(key)} not valid`), ...commentOn(key)] };
  const name = twinName(planId, key);
  const own = (names: readonly string[]): string[] => names.map((each) => side.column(key.table, each));
  const twin: ForeignKey = {
    ...key,
    name,
    // SET CONSTRAINTS defers a key by its name, which the twin does not have yet.
    timing: key.timing && "deferrable initially deferred",
    table: side.table(key.table),
    columns: own(key.columns),
    onDeleteColumns: own(key.onDeleteColumns),
    target: side.table(key.target),
    targetColumns: key.targetColumns.map((each) => side.column(key.target, each)),
  };
  const partitions = key.ends?.from.partitions ?? undefined;
  const rename = partitions
    ? renameThroughout(key.table, name, key.name)
    : alter(key.table, `rename constraint ${ident(name)} to ${ident(key.name)}`);
  const immediate = alter(key.table, `alter constraint ${ident(key.name)} deferrable initially immediate`);
  return {
    build: addForeignKey(twin, `a twin of the foreign key ${key.name}`, partitions),
    detach,
    attach: [rename, ...(key.timing === "deferrable" ? [immediate] : []), ...commentOn(key)],
  };
}
