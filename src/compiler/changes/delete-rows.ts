import type { ChangeOf } from "../../plan/change-schema.js";
import { parseExpression } from "../../postgres/sql/expression.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { Draft } from "../draft/draft.js";
import { bind } from "../draft/formula.js";
import { requireBatchable } from "../parts/batchable.js";
import { archiveDeletedRows } from "../parts/deleted-rows.js";
import { addMigration, needsFills, probeCondition } from "../parts/migrations.js";
import { Row } from "../sync/rule.js";

export function deleteRows(draft: Draft, change: ChangeOf<"deleteRows">): void {
  const table = draft.ownTable(change);
  requireBatchable(draft, table, "delete");
  const where = bind(draft, table, change.where);
  probeCondition(draft, table, where, `\`where\` for the deletion from ${table.label}`);
  // A later plan may count on the rows being gone, whatever its columns are.
  draft.changed.push([qualified(table.stored)]);
  const archive = draft.archives ? archiveDeletedRows(draft) : undefined;
  const own = table.found.foreignKeys.filter((key) => table.includes(key.table) && table.includes(key.target));
  const judgesFirst =
    parseExpression(change.where).tables.some((name) => table.includes(draft.locate(name))) ||
    own.some(
      ({ onDelete, columns }) =>
        onDelete.startsWith("set") && where.reads.some(({ stored }) => columns.includes(stored)),
    );
  const links = own
    .filter(({ onDelete }) => !judgesFirst && (onDelete === "no action" || onDelete === "restrict"))
    .map(({ columns, targetColumns }) => ({ columns, targetColumns }));
  addMigration(draft, table, {
    title: `Delete rows of ${table.label}`,
    needsFills: needsFills(draft, [where], []),
    remains: archive ? undefined : `The rows that were deleted from ${table.label} stay deleted.`,
    describe: () => ({
      where: where.render(new Row(ident(table.stored.name), false)),
      set: [],
      deletes: { archive, judgesFirst, links },
      rechecks: where.reachesOut,
    }),
  });
}
