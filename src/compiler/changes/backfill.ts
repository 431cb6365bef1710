import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import type { MigrationColumn } from "../../plan/step.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import { bind, scopeOf } from "../draft/formula.js";
import type { TableDraft } from "../draft/table.js";
import { requireBatchable } from "../parts/batchable.js";
import { addMigration, migrationColumn } from "../parts/migrations.js";
import { type Formula, Row, targetsOf } from "../sync/rule.js";

const PROBED = new Row("probed", false);

export function backfill(draft: Draft, change: ChangeOf<"backfill">): void {
  const table = draft.ownTable(change);
  const { transform } = change;
  if (
    (change.set === undefined) === (transform === undefined) ||
    Object.keys(change.set ?? { transform }).length === 0
  ) {
    throw refusal(
      `The backfill of ${table.label} needs exactly one of \`set\` and \`transform\`.`,
      "Give `set` at least one column, or give a function as `transform`.",
    );
  }
  requireBatchable(draft, table);
  const where = change.where === undefined ? undefined : condition(draft, table, change.where);
  const set = Object.entries(change.set ?? {}).map(([name, sql]) => assignment(draft, table, name, sql));
  const visible = transform ? [...scopeOf(table)] : [];
  const reasons = new Map(visible.map(([, column]) => [column, whyReadOnly(table, column)]));
  const written = [...set.map(({ column }) => column), ...reasons.keys()];
  const formulas = [...set.map(({ formula }) => formula), ...(where ? [where] : [])];
  draft.changes(table, ...written);
  warnOfTriggers(draft, table, written);

  // A subquery or a function can read any table.
  const reachesOut = formulas.some((formula) => formula.reachesOut);
  const touched = new Set([...written, ...formulas.flatMap(({ reads }) => reads)]);
  const needsFills = draft.tables
    .flatMap(({ rules }) => rules.filter(({ kind }) => kind !== "mirror" && kind !== "drop").flatMap(targetsOf))
    .some((column) => reachesOut || touched.has(column));

  addMigration(draft, table, {
    title: transform
      ? `Transform the rows of ${table.label}, in a worker that has this plan's file`
      : `Set ${Object.keys(change.set ?? {}).join(", ")} in ${table.label}`,
    needsFills,
    describe() {
      const row = new Row(ident(table.stored.name), false);
      const columns = visible.map(
        ([name, column]): MigrationColumn => ({ ...migrationColumn(column), name, readOnly: reasons.get(column) }),
      );
      return {
        where: where?.render(row) ?? "true",
        set: set.map(({ column, formula }) => ({ column: column.stored, sql: formula.render(row) })),
        transform: transform && { digest: transform.digest, columns },
      };
    },
  });
}

function condition(draft: Draft, table: TableDraft, source: string): Formula {
  const formula = bind(draft, table, source);
  draft.probes.push({
    table,
    subject: `\`where\` for the backfill of ${table.label}`,
    sql: (standIn) => `select from ${qualified(standIn)} probed where ${formula.render(PROBED)}`,
  });
  return formula;
}

function assignment(
  draft: Draft,
  table: TableDraft,
  name: string,
  source: string,
): { column: DraftColumn; formula: Formula } {
  const column = table.column(name);
  const reason = whyReadOnly(table, column);
  if (reason) {
    throw refusal(`Cannot set ${table.label}.${name}: ${reason}.`, "Leave it out, or set it in a plan of its own.");
  }
  const formula = bind(draft, table, source);
  draft.probes.push({
    table,
    subject: `\`set\` for ${table.label}.${name}`,
    sql: (standIn) => `update ${qualified(standIn)} probed set ${PROBED.name(column)} = ${formula.render(PROBED)}`,
  });
  return { column, formula };
}

function whyReadOnly(table: TableDraft, column: DraftColumn): string | undefined {
  if (column.found?.generated || column.found?.identity === "always") return "PostgreSQL generates its values";
  const isShadow = table.rules.some(
    (rule) => rule.kind === "replace" && !rule.writable && targetsOf(rule).includes(column),
  );
  // No trigger carries such a write back, so the old release's next write would undo it.
  return isShadow ? "the plan changes its type first, and the old release would not see the write" : undefined;
}

function warnOfTriggers(draft: Draft, table: TableDraft, written: readonly DraftColumn[]): void {
  const fired = table.found.triggers.filter(
    ({ onUpdate, enabled, updateOf }) =>
      onUpdate &&
      (enabled === "O" || enabled === "A") &&
      (updateOf.length === 0 || written.some(({ stored }) => updateOf.includes(stored))),
  );
  if (fired.length === 0) return;
  const names = [...new Set(fired.map(({ name }) => name))].join(", ");
  draft.warnings.add(`The backfill of ${table.label} fires its triggers ${names}, as a plain UPDATE would.`);
}
