import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import type { MigrationColumn } from "../../plan/step.js";
import { parseExpression } from "../../postgres/sql/expression.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import { bind, scopeOf } from "../draft/formula.js";
import { bindJoin, type Join } from "../draft/join.js";
import type { TableDraft } from "../draft/table.js";
import { requireBatchable } from "../parts/batchable.js";
import { addMigration, migrationColumn, needsFills, PROBED, probeCondition } from "../parts/migrations.js";
import { type Formula, Row, targetsOf } from "../sync/rule.js";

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
  if (change.from !== undefined && (transform || change.where === undefined)) {
    throw refusal(
      `The backfill of ${table.label} has \`from\`, which needs \`set\` and \`where\`.`,
      "Give the condition that joins the tables as `where`. A `transform` sees only the table's own rows.",
    );
  }
  requireBatchable(draft, table);
  const values = Object.entries(change.set ?? {}).map(([name, sql]) => ({ column: writable(table, name), sql }));
  // A constant has no type until it is assigned, which it would lose in a subquery.
  const joined = values.filter(({ sql }) => change.from !== undefined && parseExpression(sql).references.length > 0);
  const selected = joined.map(({ sql }) => parseExpression(sql).text);
  const join =
    change.from === undefined ? undefined : bindJoin(draft, table, change.from, change.where ?? "", selected);
  const where = join?.matches ?? (change.where === undefined ? undefined : bind(draft, table, change.where));
  if (where)
    probeCondition(draft, table, where, `\`${join ? "from` with `" : ""}where\` for the backfill of ${table.label}`);
  if (join) for (const { column, sql } of joined) probeJoined(draft, table, join, column, sql);
  const set = values
    .filter((each) => !joined.includes(each))
    .map(({ column, sql }) => assignment(draft, table, column, sql));
  const visible = transform ? [...scopeOf(table)] : [];
  const reasons = new Map(visible.map(([, column]) => [column, whyReadOnly(table, column)]));
  const written = [...values.map(({ column }) => column), ...reasons.keys()];
  const formulas = [...set.map(({ formula }) => formula), ...(where ? [where] : [])];
  draft.changes(table, ...written);
  warnOfTriggers(draft, table, written);

  addMigration(draft, table, {
    title: transform
      ? `Transform the rows of ${table.label}, in a worker that has this plan's file`
      : `Set ${Object.keys(change.set ?? {}).join(", ")} in ${table.label}`,
    needsFills: needsFills(draft, formulas, written),
    remains: `The rows of ${table.label} that the backfill changed keep their new values.`,
    describe() {
      const row = new Row(ident(table.stored.name), false);
      const columns = visible.map(
        ([name, column]): MigrationColumn => ({ ...migrationColumn(column), name, readOnly: reasons.get(column) }),
      );
      return {
        where: where?.render(row) ?? "true",
        set: set.map(({ column, formula }) => ({ column: column.stored, sql: formula.render(row) })),
        ...(join && { rechecks: true }),
        ...(join &&
          joined.length > 0 && {
            joined: { columns: joined.map(({ column }) => column.stored), sql: join.select(row, selected) },
          }),
        transform: transform && { digest: transform.digest, columns },
      };
    },
  });
}

function writable(table: TableDraft, name: string): DraftColumn {
  const column = table.column(name);
  const reason = whyReadOnly(table, column);
  if (!reason) return column;
  throw refusal(`Cannot set ${table.label}.${name}: ${reason}.`, "Leave it out, or set it in a plan of its own.");
}

function probeValue(draft: Draft, table: TableDraft, column: DraftColumn, value: () => string): void {
  draft.probes.push({
    table,
    subject: `\`set\` for ${table.label}.${column.name}`,
    sql: (standIn) => `update ${qualified(standIn)} probed set ${PROBED.name(column)} = ${value()}`,
  });
}

function probeJoined(draft: Draft, table: TableDraft, join: Join, column: DraftColumn, source: string): void {
  const { text } = parseExpression(source);
  // An UPDATE takes no aggregate, window or set-returning function, and neither does a WHERE clause.
  probeValue(draft, table, column, () => join.select(PROBED, [text], `num_nulls(${text}) >= 0`));
}

function assignment(
  draft: Draft,
  table: TableDraft,
  column: DraftColumn,
  source: string,
): { column: DraftColumn; formula: Formula } {
  const formula = bind(draft, table, source);
  probeValue(draft, table, column, () => formula.render(PROBED));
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
