import { refusal } from "../../errors.js";
import type { Relation } from "../../plan/step.js";
import type { Check, Column, ForeignKey, Index, Partition, Table } from "../../postgres/catalog/model.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { keyColumns } from "../../postgres/sql/definitions.js";
import { digest, scaffoldName } from "../../postgres/sql/names.js";
import { display } from "../../postgres/sql/quote.js";
import { didYouMean } from "../../spelling.js";
import type { Rule } from "../sync/rule.js";
import type { DraftColumn } from "./column.js";

/** Something of the table's that a later change may drop. It is read last, when the columns' names are settled. */
export interface Entry<Item> {
  readonly name: string;
  readonly read: () => Item;
}

const entries = <Item extends { name: string }>(items: readonly Item[]): Entry<Item>[] =>
  items.map((item) => ({ name: item.name, read: () => item }));

/** A table as the plan's changes so far leave it. */
export class TableDraft {
  /** Its name until `switch-reads`. */
  readonly stored: Relation;
  /** Its name from `switch-reads` on. */
  final: Relation;
  readonly columns: DraftColumn[];
  readonly rules: Rule[] = [];
  indexes: Entry<Index>[];
  checks: Entry<Check>[];
  foreignKeys: Entry<ForeignKey>[];
  /** Rewrites the SQL of what is attached, where a shadow's type spells a constant differently. */
  readonly respellings: ((sql: string, switched: boolean) => string)[] = [];
  /** Sets this plan's scaffolding on this table apart from any other's. */
  readonly tag: string;

  constructor(
    readonly found: Table,
    planId: string,
    isVolatile: (sql: string) => boolean,
  ) {
    this.stored = found.relation;
    this.final = found.relation;
    this.tag = digest(planId, found.relation.schema, found.relation.name);
    this.columns = found.columns.map((column) => {
      const { name, type, notNull, notNullRule: notNullAs } = column;
      const sql = column.default ?? type.default;
      const fallback = sql === null ? null : { sql: `(${sql})`, volatile: isVolatile(sql) };
      return { name, stored: name, final: name, type, notNull, notNullAs, default: fallback, found: column };
    });
    this.indexes = entries(found.indexes);
    this.checks = entries(found.checks);
    this.foreignKeys = entries(found.foreignKeys);
  }

  get label(): string {
    return display(this.final);
  }

  /** The table or one of its partitions. */
  includes(relation: Relation): boolean {
    return [this.stored, ...this.found.partitions.map((each) => each.relation)].some((each) =>
      sameRelation(each, relation),
    );
  }

  /** The partitions under one member of the family, parents first. */
  partitionsOf(relation: Relation): Partition[] {
    const direct = this.found.partitions.filter(({ parent }) => sameRelation(parent, relation));
    return [...direct, ...direct.flatMap((each) => this.partitionsOf(each.relation))];
  }

  isPartitioned(relation: Relation): boolean {
    if ([this.stored, this.final].some((name) => sameRelation(name, relation)))
      return this.found.kind === "partitioned table";
    return this.found.partitions.some((each) => sameRelation(each.relation, relation) && !each.holdsRows);
  }

  find(name: string): DraftColumn | undefined {
    return this.columns.find((column) => column.name === name);
  }

  column(name: string): DraftColumn {
    const column = this.find(name);
    if (column) return column;
    const names = this.columns.flatMap((each) => each.name ?? []);
    throw refusal(
      `The table ${this.label} has no column "${name}".`,
      didYouMean(name, names, `Its columns are ${names.join(", ")}.`),
    );
  }

  /** The column under a name that the table really has before `switch-reads`. */
  storedAs(name: string): DraftColumn | undefined {
    return this.columns.find((column) => column.stored === name);
  }

  /** Refuses a name that either release already uses for another column. */
  claim(name: string): void {
    if (this.find(name) || SYSTEM_COLUMNS.includes(name)) {
      throw refusal(`The table ${this.label} already has a column "${name}".`, "Choose another name.");
    }
    if (this.storedAs(name)) {
      throw refusal(
        `Cannot reuse the name ${this.label}.${name}: the old release still uses it for another column.`,
        "Free the name in one plan and reuse it in the next. To re-encode a column, use `changeColumnType` with `up`.",
      );
    }
  }

  scaffold(role: string, subject: string, ...scope: string[]): string {
    return scaffoldName(role, subject, [this.tag, ...scope]);
  }

  /** A subscriber stops at a name that it lacks, so what is published is not hidden before it is dropped. */
  keepsNameOf({ keptName }: Column | Table): boolean {
    return keptName ?? this.found.publications.length > 0;
  }

  /** Has a column dropped at `contract`, and hidden from `switch-reads` on unless it keeps its name. */
  doom(column: DraftColumn): void {
    if (!column.keepsName) column.final = this.scaffold("old", column.stored);
    column.name = null;
    column.doomed = true;
  }

  /** The columns of a plain index's key, without those that it only includes. */
  keyOf(index: Index): DraftColumn[] {
    return keyColumns(index.shape).flatMap((name) => this.storedAs(name)?.shadow ?? this.storedAs(name) ?? []);
  }

  /** The columns that place a row: in a partition, and in the order of a verification. */
  keys(): DraftColumn[] {
    const unique = this.found.indexes.filter((index) => index.unique && index.plain);
    const primary = unique.filter((index) => index.constraint === "primary key");
    const names = [
      ...(primary.length > 0 ? primary : unique).flatMap(({ columns }) => columns),
      ...this.found.partitionKey,
    ];
    return this.columns.filter((column) => column.found && names.includes(column.stored));
  }
}

const SYSTEM_COLUMNS = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];
