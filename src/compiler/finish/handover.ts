// The switch from retyped columns to their shadows, and back. One handover serves the whole plan, since foreign keys
// and views reach across tables.

import type { Relation, Task } from "../../plan/step.js";
import { type ForeignKey, sameRelation } from "../../postgres/catalog/model.js";
import { PUT_BACK, setAside } from "../../postgres/sql/carry.js";
import { whileAttached } from "../../postgres/sql/partition-parts.js";
import { display, ident, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import { dropConstraint, setNotNull } from "../parts/constraints.js";
import { afterParts, alter, asTwin, renameColumn, transaction } from "../parts/tasks.js";
import { probeCheck, probeForeignKey, probeIndex } from "../retype/advice.js";
import { comesLate, moveCheck, moveForeignKey, requireMovable } from "../retype/constraints.js";
import { locksFor, probeDependents, type Retyped, recompileFunctions, viewsOver } from "../retype/dependents.js";
import { moveIndex } from "../retype/indexes.js";
import { requiredOn } from "../retype/shadow.js";
import { type Move, Side } from "../retype/side.js";
import { moveValues } from "../retype/values.js";
import { assertNothingNew } from "./columns.js";

interface Pair extends Retyped {
  readonly shadow: DraftColumn;
}

interface Moves {
  /** Indexes and checks. */
  readonly local: readonly Move[];
  readonly keys: readonly Move[];
}

function foreignKeysOf(draft: Draft): ForeignKey[] {
  const keys = draft.tables.flatMap((table) => table.foreignKeys.map((key) => key.read()));
  return [...new Map(keys.map((key) => [`${qualified(key.table)}.${key.name}`, key])).values()];
}

const joins = (side: Side, key: ForeignKey): boolean =>
  side.isRetyped(key.table, key.columns) || side.isRetyped(key.target, key.targetColumns);

/** A rollback's steps are not written again when a partition leaves, so what names one must pass over it then. */
function onTable(side: Side, relation: Relation, sql: readonly string[]): string[] {
  const isPartition = side.back && !sameRelation(side.owner(relation)?.stored ?? relation, relation);
  return sql.map((each) => (isPartition ? whileAttached(relation, each) : each));
}

function moveOn(side: Side, { table }: { readonly table: Relation }, { build, detach, attach }: Move): Move {
  return { build, detach: onTable(side, table, detach), attach: onTable(side, table, attach) };
}

function movesOf(draft: Draft, side: Side): Moves {
  const affected = <Item extends { table: ForeignKey["table"]; columns: readonly string[] }>(
    entries: readonly { read(): Item }[],
  ): Item[] => entries.map((each) => each.read()).filter((item) => side.isRetyped(item.table, item.columns));
  // The successor of an enum does not exist yet, and takes whatever the enum does.
  const isTried = (table: Pair["table"]): boolean => !side.back && table.respellings.length === 0;
  const indexes = draft.tables.flatMap((table) =>
    affected(table.indexes).map((index) => {
      if (isTried(table)) probeIndex(draft, side, table, index);
      return moveOn(side, index, moveIndex(side, table, index));
    }),
  );
  const checks = draft.tables.flatMap((table) =>
    affected(table.checks).map((check) => {
      if (isTried(table)) probeCheck(draft, side, table, check);
      return moveOn(side, check, moveCheck(side, draft.id, check));
    }),
  );
  const keys = foreignKeysOf(draft)
    .filter((key) => joins(side, key))
    .map((key) => {
      const table = side.owner(key.table) ?? side.owner(key.target);
      requireMovable(key);
      if (table && isTried(table)) probeForeignKey(draft, side, table, key);
      return moveOn(side, key, moveForeignKey(side, draft.id, key));
    });
  return { local: [...indexes, ...checks], keys };
}

/** A key that the plan drops only at `contract` keeps its column required until then. */
function isPinned({ table, column }: Pair): boolean {
  return table.found.indexes.some(
    (index) =>
      (index.constraint === "primary key" || index.replicaIdentity) &&
      index.columns.includes(column.stored) &&
      !table.indexes.some((entry) => entry.read() === index),
  );
}

/** Works under the names that the catalog had, since everything that it makes again was written for those. */
function exchange(draft: Draft, pairs: readonly Pair[], { local, keys }: Moves, back: boolean): string[] {
  const roles = pairs.map((pair) => {
    const { column, shadow } = pair;
    const [waiting, retired] = back ? [column.final, shadow.stored] : [shadow.stored, column.final];
    return { ...pair, heir: back ? column : shadow, waiting, retired };
  });
  const renamed = pairs.filter(({ column, shadow }) => shadow.final !== column.stored);
  const finalNames = renamed.map(({ table, column, shadow }) =>
    back
      ? renameColumn(table.stored, shadow.final, column.stored)
      : renameColumn(table.stored, column.stored, shadow.final),
  );
  const types = draft.typeSwaps.map((swap) => swap(back));
  return [
    ...(back ? finalNames : []),
    ...keys.flatMap(({ detach }) => detach),
    ...types.flatMap(({ before }) => before),
    ...(roles.length > 0
      ? [
          setAside(
            roles.map(({ table, column, waiting }) => ({ table: table.stored, column: column.stored, heir: waiting })),
          ),
        ]
      : []),
    ...types.flatMap(({ after }) => after),
    ...local.flatMap(({ detach }) => detach),
    ...roles.flatMap((role) => {
      const { table, column, heir, waiting, retired } = role;
      // From PostgreSQL 18 on, a partition can have a NOT NULL of its own beside its parent's.
      const partitions = column.found?.notNullRule
        ? table.partitionsOf(table.stored).map(({ relation }) => relation)
        : requiredOn(table, column, false);
      const relax = (each: Relation): string => alter(each, `alter ${ident(retired)} drop not null`);
      const optional = [relax(table.stored), ...partitions.map((each) => whileAttached(each, relax(each)))];
      return [
        renameColumn(table.stored, column.stored, retired),
        renameColumn(table.stored, waiting, column.stored),
        ...moveValues(table, column, heir, retired),
        ...(isPinned(role) ? [] : optional),
      ];
    }),
    ...[...local, ...keys].flatMap(({ attach }) => attach),
    ...(roles.length > 0 ? [PUT_BACK] : []),
    ...(back ? [] : finalNames),
    ...recompileFunctions(pairs),
  ];
}

function validateLate(draft: Draft, side: Side): Task[] {
  return foreignKeysOf(draft)
    .filter((key) => joins(side, key) && comesLate(key) && key.validated)
    .map(({ table, name }) => ({
      kind: "statement",
      title: `Validate the foreign key ${name} on ${display(table)}`,
      table: side.table(table),
      sql: alter(side.table(table), `validate constraint ${ident(name)}`),
    }));
}

export function handOver(draft: Draft): void {
  const pairs = draft.tables.flatMap((table) =>
    table.columns.flatMap((column): Pair[] => (column.shadow ? [{ table, column, shadow: column.shadow }] : [])),
  );
  if (pairs.length === 0 && draft.typeSwaps.length === 0) return;
  const [ahead, behind] = [new Side(draft, false), new Side(draft, true)];
  const [forward, backward] = [movesOf(draft, ahead), movesOf(draft, behind)];
  if (draft.typeSwaps.length === 0) probeDependents(draft, pairs);

  const builds = (moves: readonly Move[]): Task[] => asTwin(moves.flatMap(({ build }) => build));
  draft.add("build", () => builds(forward.local));
  draft.add("link", () => builds(forward.keys));
  draft.add("reclaim", () => [
    ...pairs.flatMap(({ table, column }) =>
      requiredOn(table, column, column.notNull).flatMap((each) =>
        setNotNull(table, behind.table(each), column.final, null, column.stored),
      ),
    ),
    ...builds([...backward.local, ...backward.keys]),
  ]);

  const unchanged = pairs.map(({ table, column }) => assertNothingNew(table, table.stored, [column.stored], false));
  // A foreign key that the plan added would keep the shadow's key from going back.
  const added = foreignKeysOf(draft)
    .filter((key) => key.targetColumns.some((name) => ahead.find(key.target, name)?.replaces))
    .map((key) => dropConstraint(key.table, key.name));
  const views = viewsOver(pairs).map(({ relation }) => display(relation));
  const names = pairs.map(({ table, shadow }) => `${table.label}.${shadow.final}`).join(", ");
  const title = `Switch ${names || "an enum"} to the new type${views.length > 0 ? `, and make ${views.join(", ")} again` : ""}`;
  const move = (heading: string, first: readonly string[], moves: Moves, back: boolean, undo?: Task): Task =>
    afterParts(
      transaction(heading, locksFor(pairs), [...first, ...exchange(draft, pairs, moves, back)], undo),
      builds(moves.local),
    );
  draft.add("swap", () => [
    move(title, unchanged, forward, false, move(`Undo: ${title}`, added, backward, true)),
    ...validateLate(draft, behind),
  ]);
  draft.add("restore", () => validateLate(draft, ahead));
}
