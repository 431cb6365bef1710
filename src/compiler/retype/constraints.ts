// A check or a foreign key on a retyped column moves to a twin that was validated beforehand.

import { refusal } from "../../errors.js";
import type { Relation, Task } from "../../plan/step.js";
import type { Check, ForeignKey } from "../../postgres/catalog/model.js";
import { renameInExpression } from "../../postgres/sql/definitions.js";
import { clip, digest, scaffoldName } from "../../postgres/sql/names.js";
import { renameConstraintParts } from "../../postgres/sql/partition-parts.js";
import { display, ident, literal, qualified } from "../../postgres/sql/quote.js";
import { runEach } from "../../postgres/sql/run-each.js";
import { addCheck, addForeignKey, dropConstraint, foreignKeyClause } from "../parts/constraints.js";
import { alter, comment, exclusive } from "../parts/tasks.js";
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
  // Checks are tried in the order of their names, and an error must carry the user's.
  const suffix = `~_bellows_${digest(planId, qualified(check.table), check.name)}`;
  const name = clip(check.name, 63 - suffix.length) + suffix;
  const title = `a twin of the check ${check.name}`;
  return {
    build: addCheck({ ...check, table: side.table(check.table), name, title, expression: heirExpression(side, check) }),
    detach: [dropConstraint(check.table, check.name)],
    attach: [alter(check.table, `rename constraint ${ident(name)} to ${ident(check.name)}`), ...commentOn(check)],
  };
}

/**
 * The triggers behind foreign keys fire in the order of their names, which end in an oid, so a twin's can come first.
 * PostgreSQL marks actions with `a` and checks with `c`. A twin's get the next letters until it takes over.
 */
function orderTriggers(table: Relation, name: string, from: "ac" | "bd", to: "ac" | "bd"): string {
  const root = `${literal(qualified(table))}::regclass`;
  return runEach(`select format('alter trigger %I on %s rename to %I', tgname, tgrelid::regclass,
      'RI_ConstraintTrigger_' || translate(substr(tgname, 22, 1), '${from}', '${to}') || '_' || t.oid)
    from pg_trigger t join pg_constraint k on k.oid = tgconstraint
    where conname = ${literal(name)} and conrelid in (select ${root} union select relid from pg_partition_tree(${root}))
      and tgparentid = 0 and tgname ~ '^RI_ConstraintTrigger_[${from}]_'`);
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
  const isPartitioned = Boolean(key.ends?.from.partitions) || Boolean(side.owner(key.table)?.isPartitioned(key.table));
  const rename = isPartitioned
    ? renameConstraintParts(key.table, name, key.name)
    : alter(key.table, `rename constraint ${ident(name)} to ${ident(key.name)}`);
  const actingLast = (task: Task): Task =>
    task.kind === "transaction"
      ? {
          ...task,
          locks: exclusive(...task.locks.map(({ table }) => table)),
          sql: [...task.sql, orderTriggers(twin.table, name, "ac", "bd")],
        }
      : task;
  const immediate = alter(key.table, `alter constraint ${ident(key.name)} deferrable initially immediate`);
  return {
    build: addForeignKey(twin, `a twin of the foreign key ${key.name}`, isPartitioned).map(actingLast),
    detach,
    attach: [
      orderTriggers(key.table, name, "bd", "ac"),
      rename,
      ...(key.timing === "deferrable" ? [immediate] : []),
      ...commentOn(key),
    ],
  };
}
