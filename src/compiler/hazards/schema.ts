// The schema as the statements so far leave it.
import type { RangeVar } from "libpg-query";
import { findNodes, parseStatements } from "../../postgres/sql/parser.js";
import { type Named, named } from "../../postgres/sql/statements.js";
import type { Facts, TableFacts } from "./facts.js";
import { type Index, Table } from "./table.js";
import { typeSpelled } from "./types.js";

function tableFrom({ schema, name, partitioned, size, columns, indexes, checks }: TableFacts): Table {
  const table = new Table({ schema, name });
  table.presence = "known";
  table.partitioned = partitioned;
  table.size = size;
  table.columns = columns.map((column) => ({ ...column, type: typeSpelled(column.type) }));
  for (const index of findNodes(indexes.map(parseStatements), "IndexStmt")) table.addIndex(index);
  for (const check of checks) {
    const [target] = findNodes(parseStatements(`select ${check.expression}`), "ResTarget");
    table.addCheck(check.name, target?.val, check.valid);
  }
  return table;
}

export class Schema {
  searchPath: readonly string[] = [];
  /** Whether each function is volatile. */
  readonly functions: Map<string, boolean>;
  readonly constrainedDomains: Set<string>;
  /** The types, functions, sequences and schemas that this migration made, by their bare names. */
  made = new Set<string>();
  private readonly tables = new Map<string, Table>();

  constructor(readonly facts: Facts | undefined) {
    for (const table of facts?.tables ?? []) this.put(tableFrom(table));
    this.functions = new Map(facts?.functions.map(({ name, volatile }) => [name, volatile]));
    this.constrainedDomains = new Set(facts?.domains);
  }

  /** What earlier migrations made is in use by now. */
  startMigration(): void {
    this.useSearchPath([]);
    this.made = new Set();
    for (const table of this.tables.values()) {
      table.fresh = false;
      for (const column of table.columns) column.fresh = false;
    }
  }

  useSearchPath(path: readonly string[]): void {
    this.searchPath = path.length > 0 ? path : (this.facts?.searchPath ?? ["public"]);
  }

  table(range: RangeVar | undefined): Table {
    return this.find(named(range));
  }

  find({ schema, name }: Named): Table {
    const path = schema === undefined ? ["pg_temp", ...this.searchPath] : [schema];
    const known = path.map((each) => this.tables.get(`${each}\0${name}`)).find((each) => each?.presence === "known");
    return known ?? this.at(schema ?? this.defaultSchema, name);
  }

  /** Gives nothing if IF NOT EXISTS or OR REPLACE meets a table that is known to exist. */
  create(range: RangeVar | undefined, mayExist = false): Table | undefined {
    const schema = range?.relpersistence === "t" ? "pg_temp" : (range?.schemaname ?? this.defaultSchema);
    const earlier = this.at(schema, range?.relname ?? "");
    if (mayExist && earlier.presence === "known") return undefined;
    const table = new Table(earlier.relation);
    table.fresh = true;
    table.presence = "known";
    // A migration that has run already says nothing of how large its table is by now.
    table.size = earlier.size;
    return this.put(table);
  }

  drop({ relation }: Table): void {
    this.put(new Table(relation)).presence = "absent";
  }

  move(table: Table, to: Partial<Table["relation"]>): void {
    this.drop(table);
    table.relation = { ...table.relation, ...to };
    table.presence = "known";
    table.size ??= this.at(table.relation.schema, table.relation.name).size;
    this.put(table);
  }

  index({ schema, name }: Named): { table: Table; index: Index } | undefined {
    for (const table of this.tables.values()) {
      const index = table.indexes.find((each) => each.name === name);
      if (index && (schema === undefined ? this.searchPath : [schema]).includes(table.relation.schema))
        return { table, index };
    }
    return undefined;
  }

  private get defaultSchema(): string {
    return this.searchPath[0] ?? "public";
  }

  private at(schema: string, name: string): Table {
    const known = this.tables.get(`${schema}\0${name}`);
    if (known) return known;
    const table = new Table({ schema, name });
    if (this.facts) table.presence = "absent";
    return this.put(table);
  }

  private put(table: Table): Table {
    this.tables.set(`${table.relation.schema}\0${table.relation.name}`, table);
    return table;
  }
}
