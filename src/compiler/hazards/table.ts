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
  /** The indexes and checks that read it. */
  indexes?: Set<Index>;
  checks?: Set<Check>;
}

export interface Index {
  name: string;
  /** An expression is `undefined`. */
  readonly keys: readonly (Column | undefined)[];
  readonly unique: boolean;
  /** It has every row whose keys are set. */
  readonly whole: boolean;
  /** The columns whose change of type builds it again: all that it reads, if it has an expression or a predicate. */
  readonly rebuiltBy: readonly Column[];
  /** What ON CONFLICT matches it by, besides its columns. Only a unique index that is not deferrable has this. */
  readonly target?: { readonly expressions: string; readonly predicate: string } | undefined;
  /** The moment at which it was built, and whether that was outside a transaction. */
  readonly builtAt?: number;
  readonly concurrent?: boolean;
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

/** PostgreSQL prints an index with casts that its author did not write. */
const formOf = (node: Node | undefined): string =>
  JSON.stringify(node ?? null, (key, value: unknown) => {
    let bare = value as Node | undefined;
    while (bare && typeof bare === "object" && "TypeCast" in bare) bare = bare.TypeCast.arg;
    return /location$|list_(start|end)$/.test(key) ? undefined : bare;
  });

export const columnsOf = ({ keys, rebuiltBy }: Index): Column[] => [...keys.flatMap((key) => key ?? []), ...rebuiltBy];

export class Table {
  /** Made by this migration, so nothing uses it yet. */
  fresh = false;
  /** `absent`: the database has no such table, or a statement dropped it. */
  presence: "known" | "unknown" | "absent" = "unknown";
  view = false;
  partitioned: boolean | undefined;
  size: { readonly rows: number; readonly small: boolean } | undefined;
  /** The moment at which a materialized view got its rows. */
  filledAt: number | undefined;
  /** `columns` has them all. */
  listed = false;
  readonly columns = new Map<string, Column>();
  readonly indexes = new Map<string, Index>();
  readonly checks = new Map<string, Check>();
  /** The names of validated constraints whose definition was not seen. */
  readonly validatedUnseen: string[] = [];

  /** `indexed` is shared by all tables, and tells which of them have had an index of a name. */
  constructor(
    public relation: Relation,
    private readonly indexed: Map<string, Set<Table>>,
  ) {}

  get label(): string {
    return display(this.relation);
  }

  /** A column that nothing has declared is taken to exist. */
  column(name = ""): Column {
    const column = this.columns.get(name) ?? { name };
    this.columns.set(name, column);
    return column;
  }

  has(column: Column): boolean {
    return this.columns.get(column.name) === column;
  }

  renameColumn(column: Column, name: string): void {
    this.columns.delete(column.name);
    column.name = name;
    this.columns.set(name, column);
  }

  dropColumn(column: Column): void {
    this.columns.delete(column.name);
    for (const index of column.indexes ?? []) this.dropIndex(index);
    for (const check of column.checks ?? []) this.dropCheck(check);
  }

  addIndex({ idxname, indexParams, whereClause, unique = false, concurrent }: IndexStmt, builtAt = 0): void {
    const elements = findNodes(indexParams, "IndexElem");
    const keys = elements.map((key) => (key.name ? this.column(key.name) : undefined));
    const plain = !whereClause && !keys.includes(undefined);
    const whole = conjuncts(whereClause).every((each) => keys.some((key) => key && key.name === notNullName(each)));
    const rebuiltBy = plain ? [] : [...keys.flatMap((key) => key ?? []), ...this.readBy([indexParams, whereClause])];
    const expressions = elements
      .flatMap(({ expr }) => (expr && unique ? formOf(expr) : []))
      .sort()
      .join();
    const target = unique ? { expressions, predicate: whereClause ? formOf(whereClause) : "" } : undefined;
    const name = idxname ?? [this.relation.name, ...keys.map((key) => key?.name ?? "expr"), "idx"].join("_");
    this.putIndex({ name, keys, unique, whole, rebuiltBy, target, builtAt, concurrent });
  }

  /** One that had its name before still serves its columns. */
  putIndex(index: Index): void {
    this.indexes.set(index.name, index);
    this.indexed.set(index.name, (this.indexed.get(index.name) ?? new Set()).add(this));
    for (const column of columnsOf(index)) column.indexes = (column.indexes ?? new Set()).add(index);
  }

  dropIndex(index: Index): void {
    this.indexes.delete(index.name);
    for (const column of columnsOf(index)) column.indexes?.delete(index);
  }

  renameIndex(index: Index, name: string): void {
    this.indexes.delete(index.name);
    index.name = name;
    this.putIndex(index);
  }

  addCheck(name: string | undefined, expression: Node | undefined, valid: boolean): void {
    const reads = this.readBy(expression);
    const provesNotNull = conjuncts(expression).flatMap((each) =>
      reads.filter(({ name }) => name === notNullName(each)),
    );
    const usual = [this.relation.name, ...(reads.length === 1 ? [reads[0]?.name] : []), "check"].join("_");
    this.putCheck({ name: name ?? usual, valid, reads, provesNotNull });
  }

  putCheck(check: Check): void {
    this.checks.set(check.name, check);
    for (const column of check.reads) column.checks = (column.checks ?? new Set()).add(check);
  }

  dropCheck(check: Check): void {
    this.checks.delete(check.name);
    for (const column of check.reads) column.checks?.delete(check);
  }

  /** SET NOT NULL has no need to scan. */
  hasNoNulls(column: Column): boolean {
    const checks = [...(column.checks ?? [])];
    return !!column.notNull || checks.some(({ valid, provesNotNull }) => valid && provesNotNull.includes(column));
  }

  /** Looks among the indexes that read any of these columns. */
  someIndex(columns: readonly (Column | undefined)[], suits: (index: Index) => boolean): boolean {
    for (const column of columns) for (const index of column?.indexes ?? []) if (suits(index)) return true;
    return false;
  }

  isIndexedBy(columns: readonly Column[]): boolean {
    return this.someIndex(columns, ({ keys, whole, unique }) => {
      const leading = keys.slice(0, columns.length);
      return whole && (unique || keys.length >= columns.length) && leading.every((key) => key && columns.includes(key));
    });
  }

  private readBy(tree: unknown): Column[] {
    return [...new Set(findNodes(tree, "ColumnRef").map(({ fields }) => this.column(namesOf(fields).at(-1))))];
  }
}
