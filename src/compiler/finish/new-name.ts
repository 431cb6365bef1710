// While a rename waits, the new release's next migration uses the new name, and so lands on the copy. The copy is dropped
// in the end, by the contract or by a rollback. So what was put on it moves to the original.

import { refusal } from "../../errors.js";
import type { Relation, Task } from "../../plan/step.js";
import { type ColumnFact, columnFact } from "../../postgres/catalog/facts.js";
import type { Column, Grant } from "../../postgres/catalog/model.js";
import { assertNoProblem } from "../../postgres/sql/assertion.js";
import { PUT_BACK, setAside } from "../../postgres/sql/carry.js";
import { display, dollarQuoted, ident, literal, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { setNotNull } from "../parts/constraints.js";
import { afterParts, alter, asTwin, exclusive, grant, renameColumn, transaction } from "../parts/tasks.js";
import { moveCheck, moveForeignKey } from "../retype/constraints.js";
import { moveIndex } from "../retype/indexes.js";
import { Side } from "../retype/side.js";
import { targetsOf } from "../sync/rule.js";

/** The originals take over from the copies. */
class Originals extends Side {
  override column(relation: Relation, name: string): string {
    const original = this.owner(relation)?.columns.find(({ copy }) => copy?.stored === name);
    return original?.stored ?? name;
  }
}

const today = (table: TableDraft, copy: DraftColumn): Column | undefined =>
  table.found.added?.find(({ name }) => name === copy.stored);

/** What belongs to a column itself is made alike under both names, as soon as the edit is seen. */
function adoptEdits(draft: Draft, table: TableDraft, original: DraftColumn, copy: DraftColumn): void {
  const [old, now] = [original.found, today(table, copy)];
  if (!old || !now) return;
  const isEdited = (fact: ColumnFact, { stored }: DraftColumn): boolean =>
    draft.catalog.edited?.has(columnFact(fact, table.stored, stored)) ?? false;
  const target = qualified(table.stored);
  const sql: string[] = [];
  if (now.sequence && !copy.replaces)
    sql.push(`alter sequence ${qualified(now.sequence.relation)} owned by ${target}.${ident(old.name)}`);
  if (!copy.replaces && (now.default !== null || isEdited("default", copy))) {
    const fallback = now.default ?? old.type.default;
    original.default = fallback === null ? null : { sql: `(${fallback})`, volatile: draft.isVolatile(fallback) };
    const action = now.default === null ? "drop default" : `set default ${now.default}`;
    sql.push(alter(table.stored, `alter ${ident(old.name)} ${action}, alter ${ident(now.name)} drop default`));
  }
  if (now.comment !== null) {
    sql.push(
      `comment on column ${target}.${ident(old.name)} is ${literal(now.comment)}`,
      `comment on column ${target}.${ident(now.name)} is null`,
    );
  }
  const wanted = [original, copy].flatMap((each): readonly Grant[] =>
    isEdited("grants", each) ? (each === copy ? now : old).grants : [],
  );
  for (const { name, grants } of isEdited("grants", original) || isEdited("grants", copy) ? [old, now] : []) {
    const lost = grants.filter((each) => !wanted.some((other) => JSON.stringify(other) === JSON.stringify(each)));
    sql.push(
      ...lost.map(
        ({ privilege, role }) =>
          `revoke ${privilege} (${ident(name)}) on ${target} from ${role === null ? "public" : ident(role)}`,
      ),
      ...grant(target, wanted, name),
    );
  }
  if (sql.length > 0)
    draft.adoptions.push(
      transaction(`Make both names of ${table.label}.${now.name} alike`, exclusive(table.stored), sql),
    );
}

/** The work that moves the indexes and constraints of `copies` to their originals: what is built first, and the move. */
function movesFrom(draft: Draft, table: TableDraft, copies: readonly DraftColumn[]): { build: Task[]; move: Task[] } {
  const side = new Originals(draft, false);
  const isOn = (relation: Relation, names: readonly string[]): boolean =>
    table.includes(relation) && copies.some(({ stored }) => names.includes(stored));
  const { indexes, checks, foreignKeys } = table.found;
  const moving = indexes.filter((each) => isOn(each.table, each.columns));
  const stuck = moving.find(({ constraint, deferrable }) => constraint === "exclude" || deferrable);
  if (stuck) {
    throw refusal(
      `The constraint ${stuck.name} is on a renamed column's new name, and cannot be moved online.`,
      "Drop it, and add it again once the plan is done.",
    );
  }
  const keys = foreignKeys.filter((key) => isOn(key.table, key.columns) || isOn(key.target, key.targetColumns));
  const local = [
    ...moving.map((index) => moveIndex(side, table, index)),
    ...checks.filter((each) => isOn(each.table, each.columns)).map((check) => moveCheck(side, draft.id, check)),
  ];
  const links = keys.map((key) => moveForeignKey(side, draft.id, key));
  const required = table.columns.filter(
    ({ copy, notNull }) => copy && copies.includes(copy) && today(table, copy)?.notNull && !notNull,
  );
  const sql = [
    ...[...links, ...local].flatMap(({ detach }) => detach),
    ...[...local, ...links].flatMap(({ attach }) => attach),
  ];
  const held = exclusive(...keys.map(({ target }) => target), table.stored, ...keys.map((key) => key.table));
  return {
    build: [
      // The original keeps its NOT NULL whichever way the plan ends.
      ...required
        .flatMap(({ stored }) => setNotNull(table, table.stored, stored, null))
        .map((task) => (task.title.startsWith("Make") ? { ...task, undo: [] } : task)),
      ...asTwin([...local, ...links].flatMap(({ build }) => build)),
    ],
    move:
      sql.length > 0
        ? [
            afterParts(
              transaction(`Move what was made under the new names of ${table.label}`, held, sql),
              local.flatMap(({ build }) => build),
            ),
          ]
        : [],
  };
}

/** A view that reads an old name too cannot be made again once that name is gone. */
function requireOneShape(table: TableDraft): void {
  const ours = table.columns.filter(({ found, stored, final }) => !found && stored !== final);
  for (const { description, columns } of table.found.dependents) {
    const column = ours.find(({ stored }) => columns.includes(stored));
    if (!column) continue;
    throw refusal(
      `The ${description} depends on ${table.label}.${column.stored}, which holds a copy only while the plan runs.`,
      "Drop it, and make it again once the plan is done.",
    );
  }
  for (const { relation, reads, materialized } of table.found.views) {
    const column = ours.find(({ stored }) => reads.includes(stored));
    const readsOld = table.columns.some(
      ({ found, stored, final }) => found && stored !== final && reads.includes(stored),
    );
    if (!column || !(readsOld || materialized || column.replaces)) continue;
    throw refusal(
      `The ${materialized ? "materialized " : ""}view ${display(relation)} reads ${table.label}.${column.stored}, which holds a copy only while the plan runs.`,
      materialized
        ? "Drop it, and make it again once the plan is done."
        : "Drop it, and make it again without `*` and without that column.",
    );
  }
}

export function moveToOriginals(draft: Draft, table: TableDraft): void {
  requireOneShape(table);
  for (const column of table.columns) {
    const other = column.copy ?? (column.shadow?.stored === column.shadow?.final ? column.shadow : undefined);
    if (other) adoptEdits(draft, table, column, other);
  }
  // A derived column has no default of its own before the switch, so one that it has was set by hand, and wins.
  for (const column of table.rules.flatMap((rule) =>
    rule.kind === "add" || rule.kind === "replace" ? targetsOf(rule) : [],
  )) {
    const derived = table.storedAs(column.stored);
    const sql = derived && today(table, derived)?.default;
    if (!sql || sql.startsWith("NULL::")) continue;
    Object.assign(derived, { default: { sql: `(${sql})`, volatile: draft.isVolatile(sql) }, isPreset: true });
  }
  const { build, move } = movesFrom(
    draft,
    table,
    table.columns.flatMap(({ copy }) => copy ?? []),
  );
  draft.add("link", () => build);
  draft.add("disarm", () => move);
}

/** Runs before a rollback drops the copy. The original borrows the new name, while views and policies are made again. */
export function leaveCopy(
  draft: Draft,
  table: TableDraft,
  original: DraftColumn,
  copy: DraftColumn,
): { first: Task[]; sql: string[] } {
  const { build, move } = movesFrom(draft, table, [copy]);
  const users = (
    name: string,
  ): string => `select classid, objid from pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid)
    where classid = 'pg_rewrite'::regclass and refobjid = to_regclass(${literal(qualified(table.stored))}) and attname = ${literal(name)}`;
  const both = `select format('%s reads both names of a renamed column.', pg_describe_object(classid, objid, 0)) as problem
    from (${users(original.stored)} intersect ${users(copy.stored)}) views`;
  const borrowing = [
    renameColumn(table.stored, copy.stored, copy.final),
    renameColumn(table.stored, original.stored, copy.stored),
    PUT_BACK,
    renameColumn(table.stored, copy.stored, original.stored),
    renameColumn(table.stored, copy.final, copy.stored),
  ];
  return {
    first: [...build, ...move].map((task) => ({ ...task, recorded: true })),
    sql: [
      assertNoProblem(both, "Drop it, and make it again with the old name alone."),
      // One statement, so that nothing can be set aside without being put back.
      `do ${dollarQuoted(`begin
${setAside([{ table: table.stored, column: copy.stored }])};
if current_setting('bellows.put_back') <> '' then\n${borrowing.join(";\n")};\nend if; end`)}`,
    ],
  };
}
