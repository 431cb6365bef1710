// The catalog as a plan in flight would find it today, had it not started: its own undo is played on the model.
// So whatever others have done since stays in, under the names that the plan was written for.

import type { AlterTableCmd, Node } from "libpg-query";
import type { Relation } from "../../plan/step.js";
import { renameInExpression, renameInIndex } from "../sql/definitions.js";
import { findNodes, parseStatements, scan } from "../sql/parser.js";
import { dotted, droppedBy, type Named, named } from "../sql/statements.js";
import { type ColumnFact, columnFact } from "./facts.js";
import { type Attachment, type Catalog, type Column, sameRelation, type Table } from "./model.js";

/** One statement of the undo. `moves` marks those of the switch, which drop only what they put on another column. */
export interface Undoing {
  readonly sql: string;
  readonly moves: boolean;
}

interface Tracked {
  /** As the catalog has it. */
  readonly found: Column;
  name: string;
  notNull: boolean;
  /** Undefined unless the undo sets it. */
  default?: string | null;
  dropped?: boolean;
  /** The column that bore its name last. */
  predecessor?: Tracked | undefined;
}

class TrackedTable {
  relation: Relation;
  readonly columns: Tracked[];
  private readonly vacated = new Map<string, Tracked>();

  constructor(readonly found: Table) {
    this.relation = found.relation;
    this.columns = found.columns.map((column) => ({ found: column, name: column.name, notNull: column.notNull }));
  }

  column(name: string | undefined): Tracked | undefined {
    return this.columns.find((each) => each.name === name && !each.dropped);
  }

  rename(from: string, to: string): void {
    const column = this.column(from);
    if (!column) return;
    Object.assign(column, { name: to, predecessor: this.vacated.get(to) });
    this.vacated.set(from, column);
  }

  alter({ subtype, name, def }: AlterTableCmd, sql: string): void {
    const column = this.column(name);
    if (!column) return;
    if (subtype === "AT_DropColumn") column.dropped = true;
    if (subtype === "AT_SetNotNull" || subtype === "AT_DropNotNull") column.notNull = subtype === "AT_SetNotNull";
    if (subtype === "AT_ColumnDefault") column.default = def ? defaultIn(sql) : null;
  }

  /** The shadow that a hidden original takes over from. */
  shadowOf(column: Tracked): Tracked | undefined {
    return column.predecessor?.dropped ? column.predecessor : undefined;
  }

  /** What a column of today was called. Undefined if the plan added it. */
  nameOf(today: string): string | undefined {
    const column = this.columns.find(({ found }) => found.name === today);
    if (!column) return today;
    return (column.dropped ? this.columns.find((each) => !each.dropped && this.shadowOf(each) === column) : column)
      ?.name;
  }
}

function defaultIn(sql: string): string | null {
  const word = scan(sql).find(({ text }) => text === "default");
  const text = Buffer.from(sql).toString("utf8", word?.end).trim();
  return text === "null" ? null : text;
}

const relationOf = ({ schema = "", name }: Named): Relation => ({ schema, name });

function parse(undo: readonly Undoing[]): (Undoing & { node: Node })[] {
  const plain = undo.filter(({ sql }) => /^(alter table|alter sequence|drop) /.test(sql));
  return plain.flatMap(({ sql, moves }) => parseStatements(sql).map(({ node, text }) => ({ node, sql: text, moves })));
}

/** The names that the tables which the plan has moved go by today. */
export function movedTables(undo: readonly Undoing[]): Relation[] {
  return parse(undo).flatMap(({ node }) => ("RenameStmt" in node ? [relationOf(named(node.RenameStmt.relation))] : []));
}

/** Gives `value` with every relation in it exchanged. */
function mapRelations<Value>(value: Value, map: (relation: Relation) => Relation): Value {
  if (Array.isArray(value)) return value.map((each) => mapRelations(each, map)) as Value;
  if (typeof value !== "object" || value === null) return value;
  if (Object.keys(value).sort().join() === "name,schema") return map(value as unknown as Relation) as Value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, mapRelations(each, map)])) as Value;
}

class Rewinding {
  tables: TrackedTable[];
  readonly relations: Map<string, Map<string, "table" | "index" | "other">>;
  /** The indexes, views and constraints that the plan made. A constraint is listed under its table's first name. */
  private readonly gone: { readonly table?: Relation; readonly object: Relation }[] = [];
  /** The sequences that were widened with their columns. */
  private readonly narrowed: Relation[] = [];

  constructor(private readonly catalog: Catalog) {
    this.tables = catalog.tables.map((table) => new TrackedTable(table));
    this.relations = new Map([...catalog.relations].map(([schema, names]) => [schema, new Map(names)]));
  }

  private at(relation: Relation): TrackedTable | undefined {
    return this.tables.find((table) => sameRelation(table.relation, relation));
  }

  private free({ schema, name }: Relation): void {
    this.relations.get(schema)?.delete(name);
  }

  play({ node, sql, moves }: Undoing & { node: Node }): void {
    if ("RenameStmt" in node) {
      const { renameType, relation: range, subname = "", newname = "" } = node.RenameStmt;
      const relation = relationOf(named(range));
      const table = this.at(relation);
      if (renameType === "OBJECT_COLUMN") table?.rename(subname, newname);
      if (renameType !== "OBJECT_TABLE" || !table) return;
      this.free(relation);
      table.relation = { ...relation, name: newname };
      this.relations.get(relation.schema)?.set(newname, "table");
    } else if ("AlterTableStmt" in node) {
      const relation = relationOf(named(node.AlterTableStmt.relation));
      const table = this.at(relation);
      for (const command of findNodes(node, "AlterTableCmd")) {
        table?.alter(command, sql);
        if (command.subtype !== "AT_DropConstraint" || moves) continue;
        this.gone.push({ table: table?.found.relation ?? relation, object: { ...relation, name: command.name ?? "" } });
      }
    } else if ("AlterSeqStmt" in node) {
      const isRetyped = findNodes(node, "DefElem").some(({ defname }) => defname === "as");
      if (isRetyped) this.narrowed.push(relationOf(named(node.AlterSeqStmt.sequence)));
    } else if (!moves) {
      for (const object of droppedBy(node, "OBJECT_INDEX", "OBJECT_VIEW").map(dotted).map(relationOf)) {
        this.gone.push({ object });
        this.free(object);
        this.tables = this.tables.filter(
          ({ relation, found }) => found.kind !== "view" || !sameRelation(relation, object),
        );
      }
    }
  }

  private isGone({ table, name }: Pick<Attachment, "table" | "name">): boolean {
    return this.gone.some(
      (each) => sameRelation(each.object, { schema: table.schema, name }) && sameRelation(each.table ?? table, table),
    );
  }

  private holder(relation: Relation): TrackedTable | undefined {
    const members = ({ found }: TrackedTable): Relation[] => [
      found.relation,
      ...found.partitions.map((each) => each.relation),
    ];
    return this.tables.find((table) => members(table).some((each) => sameRelation(each, relation)));
  }

  private renames(relation: Relation): (name: string) => string {
    return (name) => this.holder(relation)?.nameOf(name) ?? name;
  }

  private kept<Item extends Attachment>(items: readonly Item[]): Item[] {
    return items
      .filter((item) => !this.isGone(item))
      .map((item) => ({ ...item, columns: item.columns.map(this.renames(item.table)) }));
  }

  private sequenceOf({ sequence }: Column, type: string): Column["sequence"] {
    return sequence && this.narrowed.some((each) => sameRelation(each, sequence.relation))
      ? { ...sequence, type }
      : sequence;
  }

  finish(table: TrackedTable, switched: boolean): Table {
    const { found } = table;
    const rename = this.renames(found.relation);
    const staying = table.columns.filter(({ dropped }) => !dropped);
    // What someone has set by hand since counts for more than what the undo would put back.
    for (const column of staying) {
      const { found: visible } = table.shadowOf(column) ?? column;
      const isEdited = (fact: ColumnFact): boolean =>
        this.catalog.edited?.has(columnFact(fact, found.relation, visible.name)) ?? false;
      if (visible !== column.found && isEdited("default")) column.default = visible.default;
      if (visible !== column.found && isEdited("NOT NULL")) column.notNull = visible.notNull;
    }
    for (const { parts } of found.indexes.filter((index) => this.isGone(index)))
      for (const part of parts) this.free({ schema: part.table.schema, name: part.name });
    for (const column of table.columns)
      if (column.found.sequence && table.nameOf(column.found.name) === undefined)
        this.free(column.found.sequence.relation);
    return {
      ...found,
      ...(switched && { keptName: sameRelation(table.relation, found.relation) }),
      columns: staying.map((column) => ({
        ...(table.shadowOf(column) ?? column).found,
        sequence: this.sequenceOf((table.shadowOf(column) ?? column).found, column.found.type.name),
        type: column.found.type,
        name: column.name,
        ...(switched && { keptName: column.name === column.found.name }),
        notNull: column.notNull,
        default: column.default === undefined ? column.found.default : column.default,
      })),
      added: table.columns.flatMap((column) =>
        column.dropped && column.name === column.found.name ? [column.found] : [],
      ),
      partitions: found.partitions.map((partition) => ({
        ...partition,
        columns: staying.flatMap((column) => {
          const { found: visible } = table.shadowOf(column) ?? column;
          const own = partition.columns.find(({ name }) => name === visible.name);
          const inherits = column.default !== undefined && own?.default === visible.default;
          const notNull = own?.notNull === visible.notNull ? column.notNull : Boolean(own?.notNull);
          return own
            ? [{ ...own, name: column.name, notNull, default: inherits ? (column.default ?? null) : own.default }]
            : [];
        }),
      })),
      partitionKey: found.partitionKey.map(rename),
      indexes: this.kept(found.indexes).map((index) => ({ ...index, shape: renameInIndex(index.shape, rename) })),
      checks: this.kept(found.checks).map((check) => ({
        ...check,
        expression: renameInExpression(check.expression, rename),
      })),
      foreignKeys: this.kept(found.foreignKeys).map((key) => ({
        ...key,
        onDeleteColumns: key.onDeleteColumns.map(this.renames(key.table)),
        targetColumns: key.targetColumns.map(this.renames(key.target)),
      })),
      triggers: this.kept(found.triggers).map((trigger) => ({ ...trigger, updateOf: trigger.updateOf.map(rename) })),
      policies: this.kept(found.policies),
      statistics: this.kept(found.statistics),
      views: found.views
        .filter(({ relation }) => !this.isGone({ table: relation, name: relation.name }))
        .map((view) => ({ ...view, reads: view.reads.map(rename) })),
      dependents: found.dependents.map((each) => ({ ...each, columns: each.columns.map(rename) })),
    };
  }

  /** Whether the plan added the column. */
  isAdded(relation: Relation, column: string): boolean {
    return this.holder(relation)?.nameOf(column) === undefined && this.holder(relation) !== undefined;
  }
}

/** `catalog` must hold the `movedTables` too. */
export function rewindCatalog(catalog: Catalog, undo: readonly Undoing[]): Catalog {
  const rewinding = new Rewinding(catalog);
  for (const statement of parse(undo)) rewinding.play(statement);
  const switched = undo.some(({ moves }) => moves);
  const tables = rewinding.tables.map((table) => rewinding.finish(table, switched));
  const enums = catalog.enums.map((type) => ({
    ...type,
    columns: type.columns.filter(({ table, column }) => !rewinding.isAdded(table, column)),
  }));
  const firstName = (relation: Relation): Relation =>
    rewinding.tables.find(({ found }) => sameRelation(found.relation, relation))?.relation ?? relation;
  return {
    ...catalog,
    ...mapRelations({ tables, enums, code: catalog.code }, firstName),
    relations: rewinding.relations,
  };
}
