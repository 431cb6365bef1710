import type { Column, ColumnType, NotNullRule } from "../../postgres/catalog/model.js";
import type { SyncColumn } from "../sync/rule.js";

/** A column that the table has at some time during the plan. Later changes may still alter it. */
export interface DraftColumn extends SyncColumn {
  /** What the next change calls it. Null once it is removed, and for scaffolding. */
  name: string | null;
  stored: string;
  final: string;
  type: ColumnType & SyncColumn["type"];
  notNull: boolean;
  /** What its NOT NULL is called, on a server that names it. */
  notNullAs?: Pick<NotNullRule, "name" | "comment"> | null;
  default: SyncColumn["default"];
  /** As the catalog has it. Undefined if this plan adds it. */
  readonly found?: Column;
  /** It is hidden at `switch-reads` and dropped at `contract`. */
  doomed?: boolean;
  /** Though doomed, it is not hidden: it stays under its own name until `contract`. Set it before it is doomed. */
  keepsName?: boolean;
  /** The copy under which the new release sees it, if it is being renamed. */
  copy?: DraftColumn | undefined;
  /** The column of another type that takes its place at `switch-reads`. */
  shadow?: DraftColumn;
  /** An earlier change drops its default, so a shadow starts without one. */
  losesDefault?: boolean;
  /** Its serial sequence keeps its type, as it does under plain DDL. */
  keepsSequence?: boolean;
  /** For a shadow, the column whose place it takes. */
  readonly replaces?: DraftColumn;
}
