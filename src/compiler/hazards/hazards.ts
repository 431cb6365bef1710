import type { Node } from "libpg-query";
import { HAZARDS, type Hazard } from "../../plan/hazard-codes.js";
import type { Phase } from "../../plan/lifecycle.js";
import { findNodes, namesOf, parseStatements, type Statement } from "../../postgres/sql/parser.js";
import { droppedBy, relationsIn } from "../../postgres/sql/statements.js";
import { insideBlock, linesBefore } from "./blocks.js";
import { ROUTINES } from "./dependents.js";
import type { Facts } from "./facts.js";
import { applyRules, unchecked } from "./rules.js";
import { Schema } from "./schema.js";
import { type Report, Site, type Transaction } from "./site.js";

/** A statement of a plan has the phase that it runs in. One with a line was parsed by itself. */
export type Migration = readonly (Statement & { readonly phase?: Phase; readonly line?: number })[];

interface Found {
  readonly place: number;
  readonly hazard: Hazard;
  readonly unless?: Report["unless"];
  readonly amend?: Report["amend"];
}

/** The rules need positions that count from the statement's own start. */
function ownNode({ node, text, line }: Migration[number]): Node {
  if (line !== undefined) return node;
  const positioned = "AlterTableStmt" in node || "CreateStmt" in node || "DoStmt" in node;
  return (positioned ? parseStatements(text)[0]?.node : undefined) ?? node;
}

class Reading {
  /** In the order in which they were found, with a gap for each that is pending or withdrawn. */
  readonly hazards: (Hazard | undefined)[] = [];
  private pending: Found[] = [];
  private readonly transaction: Transaction = { open: false, locked: new Set() };

  constructor(private readonly schema: Schema) {}

  read(statement: Statement, position: number, offset: number, setting: Site["setting"]): void {
    const { transaction } = this;
    const node = ownNode(statement);
    this.schema.now++;
    const site = new Site(statement.text, this.schema, transaction, setting);
    if ("TransactionStmt" in node) {
      const { kind = "", chain = false } = node.TransactionStmt;
      const ends = ["TRANS_STMT_COMMIT", "TRANS_STMT_ROLLBACK", "TRANS_STMT_PREPARE"].includes(kind);
      if (ends) transaction.locked.clear();
      if (ends) this.schema.timeZone.local = undefined;
      transaction.open = !ends || chain || setting.block !== undefined;
    } else if ("DoStmt" in node) {
      const { open } = transaction;
      transaction.open = true;
      for (const inner of insideBlock(node.DoStmt, statement.text)) {
        if ("unseen" in inner) unchecked(site, inner.unseen);
        else
          this.read(inner.statement, position, offset + inner.offset, {
            ...setting,
            block: inner.looped ? "loop" : "once",
          });
        this.collect(site, position, offset + inner.offset);
      }
      transaction.open = open;
    } else applyRules(site, node);
    this.collect(site, position, offset);
    if (!transaction.open) transaction.locked.clear();
  }

  /** Withdraws what later statements made good. An index may also follow in a later migration. */
  settle(last: boolean): void {
    this.pending = this.pending.filter(({ place, hazard, unless, amend }) => {
      if (unless?.()) return false;
      if (!last && hazard.code === "foreign-key-no-index") return true;
      this.hazards[place] = amend ? { ...hazard, ...amend() } : hazard;
      return false;
    });
  }

  private collect({ reports, text }: Site, statement: number, offset: number): void {
    for (const { code, level = HAZARDS[code], message, safe, at = 0, unless, amend } of reports.splice(0)) {
      const hazard = { code, level, statement, offset: offset + linesBefore(text, at), message, safe };
      if (unless || amend) this.pending.push({ place: this.hazards.length, hazard, unless, amend });
      this.hazards.push(unless || amend ? undefined : hazard);
    }
  }
}

/** The hazards of each migration. A later one knows the types, indexes and checks that the earlier ones made. */
export function hazardsOfHistory(migrations: readonly Migration[], facts?: Facts): Hazard[][] {
  const schema = new Schema(facts);
  const readings = migrations.map((statements) => {
    schema.startMigration();
    const reading = new Reading(schema);
    for (const [position, statement] of statements.entries()) {
      reading.read(statement, position, 0, { phase: statement.phase });
      if (statements[position + 1]?.phase !== statement.phase) reading.settle(false);
    }
    reading.settle(false);
    return reading;
  });
  return readings.map((reading) => {
    reading.settle(true);
    return reading.hazards
      .filter((hazard) => hazard !== undefined)
      .sort((a, b) => a.statement - b.statement || a.offset - b.offset);
  });
}

/** The hazards of one migration's statements, in their order. The parser must be loaded. */
export function hazardsOf(statements: Migration, facts?: Facts): Hazard[] {
  return hazardsOfHistory([statements], facts).flat();
}

/** The names of the relations and functions that `Facts` must describe. */
export function namesIn(statements: readonly Statement[]): string[] {
  return statements.flatMap(({ node, text }) => {
    if ("DoStmt" in node)
      return namesIn(insideBlock(node.DoStmt, text).flatMap((each) => ("statement" in each ? [each.statement] : [])));
    const called = findNodes(node, "FuncCall").flatMap(({ funcname }) => namesOf(funcname).slice(-1));
    const dropped = droppedBy(node, ...ROUTINES).flatMap((parts) => parts.slice(-1));
    return [...new Set([...relationsIn(node).map(({ name }) => name), ...called, ...dropped])];
  });
}
