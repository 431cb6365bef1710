// The schema as the statements so far leave it.
import type { RangeVar } from "libpg-query";
import { findNodes, parseStatements } from "../../postgres/sql/parser.js";
import { type Named, named } from "../../postgres/sql/statements.js";
import { Dependents } from "./dependents.js";
import type { Facts, TableFacts } from "./facts.js";
import { type Column, type Index, Table } from "./table.js";
import { typeSpelled } from "./types.js";

function describe(table: Table, { partitioned, view, size, columns, indexes, checks }: TableFacts): Table {
  Object.assign(table, { presence: "known", listed: true, partitioned, view, size });
  for (const column of columns) table.columns.set(column.name, { ...column, type: typeSpelled(column.type) });
  for (const index of findNodes(indexes.map(parseStatements), "IndexStmt")) table.addIndex(index);
  for (const check of checks) {
    const [target] = findNodes(parseStatements(`select ${check.expression}`), "ResTarget");
    table.addCheck(check.name, target?.val, check.valid);
  }
  return table;
}

/** What the running release read under a name that this migration took away. */
interface Vacancy {
  readonly columns: readonly string[];
  readonly since: number;
}

const keyOf = ({ schema, name }: Table["relation"]): string => `${schema}\0${name}`;

export class Schema {
  /** Counts the statements, and so tells which of two things came first. */
  now = 0;
  /** The moment at which this migration began. */
  began = 0;
  /** What the statements have set, for the session and for its transaction. */
  timeZone: { session?: string | undefined; local?: string | undefined } = {};
  readonly dependents: Dependents;
  searchPath: readonly string[] = [];
  /** Whether each function is volatile. */
  readonly functions: Map<string, boolean>;
  readonly constrainedDomains: Set<string>;
  /** The types, functions, sequences and schemas that this migration made, by their bare names. */
  made = new Set<string>();
  private readonly tables = new Map<string, Table>();
  private readonly indexed = new Map<string, Set<Table>>();
  private readonly vacancies = new Map<string, Vacancy>();
  private readonly fresh: { fresh?: boolean }[] = [];

  constructor(readonly facts: Facts | undefined) {
    for (const table of facts?.tables ?? [])
      this.put(describe(new Table({ schema: table.schema, name: table.name }, this.indexed), table));
    this.dependents = new Dependents(facts);
    this.functions = new Map(facts?.functions.map(({ name, volatile }) => [name, volatile]));
    this.constrainedDomains = new Set(facts?.domains);
  }

  /** What earlier migrations made is in use by now. */
  startMigration(): void {
    this.useSearchPath([]);
    this.made = new Set();
    this.began = ++this.now;
    this.timeZone = {};
    this.vacancies.clear();
    for (const each of this.fresh.splice(0)) each.fresh = false;
  }

  markFresh(made: Table | Column): void {
    made.fresh = true;
    this.fresh.push(made);
  }

  vacate(table: Table): void {
    if (table.fresh || table.presence === "absent" || this.vacancyAt(table)) return;
    const columns = [...table.columns.values()].flatMap(({ name, fresh }) => (fresh ? [] : name));
    this.vacancies.set(keyOf(table.relation), { columns, since: this.now });
  }

  vacancyAt({ relation }: Table): Vacancy | undefined {
    return this.vacancies.get(keyOf(relation));
  }

  isCurrent(table: Table): boolean {
    return this.tables.get(keyOf(table.relation)) === table;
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
    const table = new Table(earlier.relation, this.indexed);
    this.markFresh(table);
    table.presence = "known";
    // A migration that has run already says nothing of how large its table is by now.
    table.size = earlier.size;
    return this.put(table);
  }

  drop(table: Table): void {
    this.vacate(table);
    this.put(new Table(table.relation, this.indexed)).presence = "absent";
  }

  move(table: Table, to: Partial<Table["relation"]>): void {
    this.drop(table);
    table.relation = { ...table.relation, ...to };
    table.presence = "known";
    table.size ??= this.at(table.relation.schema, table.relation.name).size;
    this.put(table);
  }

  index({ schema, name }: Named): { table: Table; index: Index } | undefined {
    for (const table of this.indexed.get(name) ?? []) {
      const index = this.isCurrent(table) ? table.indexes.get(name) : undefined;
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
    const table = new Table({ schema, name }, this.indexed);
    if (this.facts) table.presence = "absent";
    return this.put(table);
  }

  private put(table: Table): Table {
    this.tables.set(keyOf(table.relation), table);
    return table;
  }
}
