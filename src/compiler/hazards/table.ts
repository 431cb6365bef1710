// What is known of one table, from the database and from the statements so far.
import type { IndexStmt, Node } from "libpg-query";
import type { Relation } from "../../plan/step.js";
import { findNodes, namesOf } from "../../postgres/sql/parser.js";
import { display } from "../../postgres/sql/quote.js";
import type { Type } from "./types.js";

export interface Column {
  name: string;
  type?: Type;
  notNull?: boolean;
  hasDefault?: boolean;
  /** Added by this migration, so the running release does not know it. */
  fresh?: boolean;
}

export interface Index {
  name: string | undefined;
  /** An expression is `undefined`. */
  readonly keys: readonly (Column | undefined)[];
  readonly unique: boolean;
  /** It has every row whose keys are set. */
  readonly whole: boolean;
  /** The columns whose change of type builds it again: all that it reads, if it has an expression or a predicate. */
  readonly rebuiltBy: readonly Column[];
}

export interface Check {
  name: string;
  valid: boolean;
  readonly reads: readonly Column[];
  readonly provesNotNull: readonly Column[];
}

export const columnName = (node: Node | undefined): string | undefined =>
  node && "ColumnRef" in node ? namesOf(node.ColumnRef.fields).at(-1) : undefined;

export function conjuncts(node: Node | undefined): Node[] {
  if (!node) return [];
  return "BoolExpr" in node && node.BoolExpr.boolop === "AND_EXPR"
    ? (node.BoolExpr.args ?? []).flatMap(conjuncts)
    : [node];
}

function notNullName(node: Node, wanted = "IS_NOT_NULL"): string | undefined {
  if ("NullTest" in node) return node.NullTest.nulltesttype === wanted ? columnName(node.NullTest.arg) : undefined;
  const negated = "BoolExpr" in node && node.BoolExpr.boolop === "NOT_EXPR" ? node.BoolExpr.args?.[0] : undefined;
  return negated && wanted === "IS_NOT_NULL" ? notNullName(negated, "IS_NULL") : undefined;
}

export class Table {
  /** Made by this migration, so nothing uses it yet. */
  fresh = false;
  /** `absent`: the database has no such table, or a statement dropped it. */
  presence: "known" | "unknown" | "absent" = "unknown";
  view = false;
  partitioned: boolean | undefined;
  size: { readonly rows: number; readonly small: boolean } | undefined;
  columns: Column[] = [];
  indexes: Index[] = [];
  checks: Check[] = [];
  /** The names of validated constraints whose definition was not seen. */
  readonly validatedUnseen: string[] = [];

  constructor(public relation: Relation) {}

  get label(): string {
    return display(this.relation);
  }

  /** A column that nothing has declared is taken to exist. */
  column(name = ""): Column {
    const known = this.columns.find((each) => each.name === name);
    if (known) return known;
    const column = { name };
    this.columns.push(column);
    return column;
  }

  dropColumn(column: Column): void {
    this.columns = this.columns.filter((each) => each !== column);
    this.indexes = this.indexes.filter(({ keys, rebuiltBy }) => ![...keys, ...rebuiltBy].includes(column));
    this.checks = this.checks.filter(({ reads }) => !reads.includes(column));
  }

  addIndex({ idxname: name, indexParams, whereClause, unique = false }: IndexStmt): void {
    const keys = findNodes(indexParams, "IndexElem").map((key) => (key.name ? this.column(key.name) : undefined));
    const plain = !whereClause && !keys.includes(undefined);
    const whole = conjuncts(whereClause).every((each) => keys.some((key) => key && key.name === notNullName(each)));
    const rebuiltBy = plain ? [] : [...keys.flatMap((key) => key ?? []), ...this.readBy([indexParams, whereClause])];
    this.indexes.push({ name, keys, unique, whole, rebuiltBy });
  }

  addCheck(name: string | undefined, expression: Node | undefined, valid: boolean): void {
    const reads = this.readBy(expression);
    const provesNotNull = conjuncts(expression).flatMap((each) =>
      reads.filter(({ name }) => name === notNullName(each)),
    );
    const usual = [this.relation.name, ...(reads.length === 1 ? [reads[0]?.name] : []), "check"].join("_");
    this.checks.push({ name: name ?? usual, valid, reads, provesNotNull });
  }

  /** SET NOT NULL has no need to scan. */
  hasNoNulls(column: Column): boolean {
    return !!column.notNull || this.checks.some(({ valid, provesNotNull }) => valid && provesNotNull.includes(column));
  }

  isIndexedBy(columns: readonly Column[]): boolean {
    return this.indexes.some(({ keys, whole, unique }) => {
      const leading = keys.slice(0, columns.length);
      return whole && (unique || keys.length >= columns.length) && leading.every((key) => key && columns.includes(key));
    });
  }

  private readBy(tree: unknown): Column[] {
    return [...new Set(findNodes(tree, "ColumnRef").map(({ fields }) => this.column(namesOf(fields).at(-1))))];
  }
}
