import type { Change, ChangeOf } from "../plan/change-schema.js";
import type { Program } from "../plan/step.js";
import { addColumn } from "./add-column.js";
import { addConstraint } from "./add-constraint.js";
import { addEnumValue } from "./add-enum-value.js";
import { backfill } from "./backfill.js";
import { changeColumnType } from "./change-column-type.js";
import { createEnum } from "./create-enum.js";
import { createIndex } from "./create-index.js";
import { createTable } from "./create-table.js";
import type { Draft } from "./draft/draft.js";
import { dropColumn } from "./drop-column.js";
import { dropConstraint } from "./drop-constraint.js";
import { dropEnum } from "./drop-enum.js";
import { dropIndex } from "./drop-index.js";
import { dropNotNull } from "./drop-not-null.js";
import { dropTable } from "./drop-table.js";
import { finish } from "./finish/all.js";
import { watchOldShape } from "./finish/old-shape.js";
import { assemble } from "./finish/program.js";
import { keepArchives } from "./inverse/archive.js";
import { invert } from "./inverse/invert.js";
import { renameColumn } from "./rename-column.js";
import { renameEnumValue } from "./rename-enum-value.js";
import { renameTable } from "./rename-table.js";
import { replaceColumns } from "./replace-columns.js";
import { setDefault } from "./set-default.js";
import { setEnumValues } from "./set-enum-values.js";
import { setNotNull } from "./set-not-null.js";
import { sql } from "./sql.js";

type Compiler<Own extends Change> = (draft: Draft, change: Own, later: readonly Change[]) => void;

const COMPILERS: { readonly [Op in Change["op"]]: Compiler<ChangeOf<Op>> } = {
  addColumn,
  addConstraint,
  addEnumValue,
  backfill,
  changeColumnType,
  createEnum,
  createIndex,
  createTable,
  dropColumn,
  dropConstraint,
  dropEnum,
  dropIndex,
  dropNotNull,
  dropTable,
  renameColumn,
  renameEnumValue,
  renameTable,
  replaceColumns,
  setDefault,
  setEnumValues,
  setNotNull,
  sql,
};

export function compile(draft: Draft, changes: readonly Change[], archive = false): Program {
  for (const [at, change] of changes.entries())
    (COMPILERS[change.op] as Compiler<Change>)(draft, change, changes.slice(at + 1));
  finish(draft);
  for (const table of draft.tables) watchOldShape(draft, table);
  for (const table of draft.tables.filter(({ columns }) => columns.some(({ found, doomed }) => !found || doomed))) {
    if (table.found.empty) continue;
    draft.warnings.add(
      `A named prepared \`select *\` from ${table.label} fails with 0A000 each time its columns change, until it is prepared again.`,
    );
  }
  const { inverse, dropped } = invert(draft.id, draft.catalog, changes, []);
  const { archives, weave } = keepArchives(draft, changes, archive ? dropped : []);
  const better = archives.length > 0 ? [invert(draft.id, draft.catalog, changes, archives).inverse] : [];
  const program = assemble(draft);
  return { ...program, steps: weave(program.steps), inverses: [...better, inverse] };
}
