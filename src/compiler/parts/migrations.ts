// Where a data migration runs among a plan's steps, and how it tells the rows that it has done from the rest.

import { refusal } from "../../errors.js";
import type { Migration, MigrationColumn, Relation, Task } from "../../plan/step.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { display, ident, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { type Formula, Row, targetsOf } from "../sync/rule.js";
import { requireRoomForColumn } from "./extra-column.js";
import { alter, exclusive, reversible, transaction } from "./tasks.js";

export interface MigrationDraft {
  readonly title: string;
  /** It touches a column that an earlier change fills, which is complete only after the verification. */
  readonly needsFills: boolean;
  /** What a rollback cannot take back. */
  readonly remains: string | undefined;
  /** Called after the last change, when every column's name is settled. */
  describe(): Omit<Migration, "place" | "key" | "marker" | "partitionKey">;
}

/** For each plan, whether each of its migrations so far must wait for the verification. */
const waiting = new WeakMap<Draft, (() => boolean)[]>();

export function migrationColumn({ stored, type }: DraftColumn): MigrationColumn {
  return { name: stored, stored, type: type.bare };
}

export const PROBED = new Row("probed", false);

export function probeCondition(draft: Draft, table: TableDraft, where: Formula, subject: string): void {
  const sql = (standIn: Relation): string => `select from ${qualified(standIn)} probed where ${where.render(PROBED)}`;
  draft.probes.push({ table, subject, sql });
}

export function needsFills(draft: Draft, formulas: readonly Formula[], written: readonly DraftColumn[]): boolean {
  // A subquery or a function can read any table.
  const reachesOut = formulas.some((formula) => formula.reachesOut);
  const touched = new Set([...written, ...formulas.flatMap(({ reads }) => reads)]);
  return draft.tables
    .flatMap(({ rules }) => rules.filter(({ kind }) => kind !== "mirror" && kind !== "drop").flatMap(targetsOf))
    .some((column) => reachesOut || touched.has(column));
}

/** A key that the table has throughout the plan, and that covers all its rows. Empty if there is none. */
function keyOf(table: TableDraft): DraftColumn[] {
  if (table.found.inherited) return [];
  const keys = table.found.indexes
    .filter((index) => sameRelation(index.table, table.stored) && table.indexes.some(({ name }) => name === index.name))
    .filter(({ constraint }) => constraint === "primary key" || constraint === "unique")
    .sort((one, other) => Number(other.constraint === "primary key") - Number(one.constraint === "primary key"))
    .map((index) => table.keyOf(index));
  return (
    keys.find((key) =>
      key.every(({ found, type }) => found?.notNull && found.notNullRule?.validated !== false && !type.composite),
    ) ?? []
  );
}

/** The rows that exist get the column's first default, without a write. Those that come later get null. */
function markerTasks(draft: Draft, table: TableDraft, marker: string): { add: Task; drop: Task } {
  const { parent, empty } = table.found;
  if (parent) {
    throw refusal(
      `Cannot backfill ${table.label}: it has no key of its own, and takes its columns from ${display(parent)}.`,
      `Backfill ${display(parent)}, with a \`where\` for these rows.`,
    );
  }
  requireRoomForColumn(draft, table, `Without a key, a backfill of ${table.label}`, "Or give the table a primary key.");
  if (!empty) {
    draft.warnings.add(
      `${table.label} has no key, so the backfill marks its rows in a temporary column. \`select *\` shows it, and fails with 0A000 if it is a named prepared statement.`,
    );
  }
  const held = exclusive(table.stored);
  const change = (action: string): string => alter(table.stored, action);
  const add = [`add column ${ident(marker)} boolean default true`, `alter ${ident(marker)} drop default`].map(change);
  const drop = [change(`drop column if exists ${ident(marker)}`)];
  return {
    add: reversible(`Mark the rows of ${table.label}`, held, add, drop),
    drop: transaction(`Drop the marker of ${table.label}`, held, drop),
  };
}

export function addMigration(draft: Draft, table: TableDraft, drafted: MigrationDraft): void {
  const { title, remains, describe } = drafted;
  const all = waiting.get(draft) ?? [];
  waiting.set(draft, all);
  const place = all.length;
  // Where the application writes both shapes, the triggers that carry our writes come only with `verify`.
  all.push(() => drafted.needsFills || (draft.appWrites && table.rules.length > 0) || (all[place - 1]?.() ?? false));
  const isLate = (at = place): boolean => all[at]?.() ?? true;
  // Bad rows fail the plan at `verify`, unless the next migration would reach them first.
  const defers = (): boolean => !isLate() && isLate(place + 1);
  draft.uses(table, ...table.keys());

  const tasks = (): { start: Task[]; check: Task; end: Task[] } => {
    const key = keyOf(table).map(migrationColumn);
    const marker = key.length > 0 ? null : table.scaffold("todo", String(place));
    const marking = marker === null ? undefined : markerTasks(draft, table, marker);
    const migration = { ...describe(), place, key, marker, partitionKey: table.found.partitionKey };
    const backfill = {
      table: table.stored,
      order: marking ? "pages" : "key",
      writes: [],
      checks: [],
      migration,
    } as const;
    const run: Task = { kind: "walk", title, walk: backfill, remains, tolerant: defers() };
    return {
      start: marking ? [marking.add, run] : [run],
      check: { kind: "walk", title: `Check that no row was left out: ${title}`, walk: backfill, resumes: true },
      end: marking ? [marking.drop] : [],
    };
  };
  const whole = (): Task[] => [...tasks().start, ...tasks().end];
  draft.add("backfill", () => (isLate() ? [] : defers() ? tasks().start : whole()));
  draft.add("enforce", () => (defers() ? [tasks().check, ...tasks().end] : []));
  draft.add("build", () => (isLate() ? whole() : []));
}
