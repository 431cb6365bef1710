import { ident } from "../../postgres/sql/quote.js";
import { Row, type SyncColumn } from "../sync/rule.js";

/** Columns by their names alone, as a check or an index spells them before `switch-reads`. */
class BareRow extends Row {
  override get(column: SyncColumn): string {
    return ident(column.stored);
  }
}

export const BARE = new BareRow("", false);
