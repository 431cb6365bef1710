import type { Change, ChangeOf } from "../plan/change-schema.js";
import { COMPILER_VERSION, type Program } from "../plan/step.js";
import { addColumn } from "./changes/add-column.js";
import { addConstraint } from "./changes/add-constraint.js";
import { addEnumValue } from "./changes/add-enum-value.js";
import { backfill } from "./changes/backfill.js";
import { changeColumnType } from "./changes/change-column-type.js";
import { createEnum } from "./changes/create-enum.js";
import { createIndex } from "./changes/create-index.js";
import { createTable } from "./changes/create-table.js";
import { deleteRows } from "./changes/delete-rows.js";
import { dropColumn } from "./changes/drop-column.js";
import { dropConstraint } from "./changes/drop-constraint.js";
import { dropEnum } from "./changes/drop-enum.js";
import { dropIndex } from "./changes/drop-index.js";
import { dropNotNull } from "./changes/drop-not-null.js";
import { dropTable } from "./changes/drop-table.js";
import { renameColumn } from "./changes/rename-column.js";
import { renameEnumValue } from "./changes/rename-enum-value.js";
import { renameTable } from "./changes/rename-table.js";
import { replaceColumns } from "./changes/replace-columns.js";
import { setDefault } from "./changes/set-default.js";
import { setEnumValues } from "./changes/set-enum-values.js";
import { setNotNull } from "./changes/set-not-null.js";
import { sql } from "./changes/sql.js";
import type { Draft } from "./draft/draft.js";
import { finish } from "./finish/all.js";
import { familiesOf } from "./finish/families.js";
import { watchOldShape } from "./finish/old-shape.js";
import { assemble } from "./finish/program.js";
import { warn } from "./finish/warnings.js";
import { watchOf } from "./finish/watch.js";
import { keepArchives } from "./inverse/archive.js";
import { invert } from "./inverse/invert.js";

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
  deleteRows,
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
  draft.archives = archive;
  for (const [at, change] of changes.entries())
    (COMPILERS[change.op] as Compiler<Change>)(draft, change, changes.slice(at + 1));
  finish(draft);
  for (const table of draft.tables) watchOldShape(draft, table);
  warn(draft, changes);
  const { inverse, dropped } = invert(draft.id, draft.catalog, changes, []);
  const { archives, weave } = keepArchives(draft, changes, archive ? dropped : []);
  const keepsRows = archive && changes.some(({ op }) => op === "deleteRows");
  // Either kind of archive can be dropped without the other.
  const kinds = [
    [archives, keepsRows],
    ...(keepsRows && archives.length > 0
      ? ([
          [archives, false],
          [[], true],
        ] as const)
      : []),
  ] as const;
  const better = kinds
    .filter(([tables, rows]) => tables.length > 0 || rows)
    .map(([tables, rows]) => invert(draft.id, draft.catalog, changes, tables, rows).inverse);
  const program = assemble(draft);
  const watch = watchOf(draft);
  return {
    ...program,
    compiler: COMPILER_VERSION,
    changes,
    watch,
    families: familiesOf(draft, program.steps, watch),
    steps: weave(program.steps),
    inverses: [...better, inverse],
  };
}
