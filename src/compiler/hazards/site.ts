// What a rule is given: one statement, the schema before it, and a way to report.

import type { Hazard, HazardCode, Level } from "../../plan/hazard-codes.js";
import type { Phase } from "../../plan/lifecycle.js";
import { scan, type Token } from "../../postgres/sql/parser.js";
import type { Schema } from "./schema.js";
import type { Table } from "./table.js";

export interface Report {
  readonly code: HazardCode;
  readonly message: string;
  readonly safe: string;
  readonly level?: Level | undefined;
  /** A position in the statement. */
  readonly at?: number | undefined;
  /** Withdraws it, once the migration's later statements are known. */
  readonly unless?: () => boolean;
  /** Says what can be known only by then. */
  readonly amend?: () => Partial<Pick<Hazard, "message" | "level" | "unsure">>;
}

export interface Transaction {
  open: boolean;
  /** The tables whose writes it blocks until it ends. */
  readonly locked: Set<Table>;
}

export class Site {
  readonly reports: Report[] = [];
  /** Where the action that is being looked at starts. */
  at: number | undefined;
  private scanned: Token[] | undefined;

  constructor(
    readonly text: string,
    readonly schema: Schema,
    readonly transaction: Transaction,
    readonly setting: { readonly phase?: Phase | undefined; readonly block?: "once" | "loop" | undefined },
  ) {}

  get tokens(): readonly Token[] {
    this.scanned ??= scan(this.text).filter(({ kind }) => kind !== "comment");
    return this.scanned;
  }

  report(report: Report): void {
    this.reports.push({ at: this.at, ...report });
  }

  /** `up` refuses what is unsafe, and has always run plans that do this. */
  reportWithoutRefusal(report: Report): void {
    this.report(this.setting.phase ? { ...report, level: "advice" } : report);
  }

  /** A hazard only to a table that is in use. */
  onTable(table: Table, report: Report): void {
    if (!table.fresh) this.report(report);
  }

  /** A hazard that lasts as long as the table is large. */
  bySize(table: Table, report: Report): void {
    if (!table.size) {
      this.onTable(table, report);
      return;
    }
    const { rows, small } = table.size;
    const amount = `${rows.toLocaleString("en-US")} ${rows === 1 ? "row" : "rows"}`;
    const size = small ? `It has only ${amount}, so this is brief.` : `It has about ${amount}.`;
    this.onTable(table, { ...report, message: `${report.message} ${size}`, level: small ? "advice" : report.level });
  }

  /** The tokens from a position to the end of its list item. */
  clauseAt(position: number): Token[] {
    const clause: Token[] = [];
    let depth = 0;
    for (const token of this.tokens) {
      if (token.start < position) continue;
      depth += Number(token.text === "(" || token.text === "[") - Number(token.text === ")" || token.text === "]");
      if (depth < 0 || (depth === 0 && token.text === ",")) break;
      clause.push(token);
    }
    return clause;
  }
}
