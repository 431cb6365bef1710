// Reads every function that a plan's tables can reach: by itself, for each of its triggers, and for each row handed to it.
import type { Relation } from "../../plan/step.js";
import { type Code, type Definition, TAKES_ANY_ROW, type TriggerUse } from "../../postgres/catalog/code-model.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { nameOf, parseStatements, scan } from "../../postgres/sql/parser.js";
import { qualified } from "../../postgres/sql/quote.js";
import { References } from "../../postgres/sql/references.js";
import type { Argument, Host, Lookup } from "../../postgres/sql/resolver.js";
import { either, type Offered, type Row, Scope, UNKNOWN_OUTPUT } from "../../postgres/sql/scope.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { type Context, Reading } from "./reading.js";

/** How a table, or one of its columns, is known in a reading. */
export const useOf = (table: TableDraft, column?: string): string =>
  column === undefined ? qualified(table.stored) : `${qualified(table.stored)}.${column}`;

export interface Surveyed {
  readonly routine: Definition;
  /** Without any row from outside. */
  readonly alone: Reading;
  /** One for each trigger, and one for each kind of row that it is handed. */
  readonly handed: Map<TriggerUse | string, Reading>;
}

export const readingsOf = ({ alone, handed }: Surveyed): Reading[] => [alone, ...handed.values()];

const keyOf = (row: Row | undefined): unknown =>
  row && [row.isJson, row.label, row.columns.map((each) => each.use ?? [each.name, keyOf(each.row)])];

export class Survey {
  private readonly surveyed = new Map<Definition, Surveyed>();
  private readonly rows = new Map<string, ReturnType<Lookup>>();

  constructor(
    private readonly draft: Draft,
    readonly code: Code,
  ) {
    for (const routine of code.routines) this.readAlone(routine);
    for (const trigger of code.triggers) this.readFor(trigger);
    for (const table of draft.tables) this.readCallers(table);
  }

  get all(): Surveyed[] {
    return [...this.surveyed.values()].sort((a, b) => (a.routine.signature < b.routine.signature ? -1 : 1));
  }

  private holder(relation: Relation): TableDraft | undefined {
    return this.draft.tables.find((table) => table.includes(relation) || sameRelation(table.final, relation));
  }

  private rowOf(relation: Relation): ReturnType<Lookup> {
    const key = qualified(relation);
    const known = this.rows.get(key);
    if (known) return known;
    const table = this.holder(relation);
    const listed = this.code.rowTypes.find((each) => sameRelation(each.relation, table?.stored ?? relation))?.columns;
    const field = (name: string): Offered => {
      const type = listed?.find((each) => each.name === name)?.row;
      return { name, row: type ? this.rowOf(type) : undefined };
    };
    let row: ReturnType<Lookup> = listed
      ? { columns: listed.map(({ name }) => field(name)), open: false }
      : UNKNOWN_OUTPUT;
    if (table) {
      const old = table.found.columns.map(({ name }) => ({ ...field(name), use: useOf(table, name) }));
      const added = table.columns.filter(({ final, doomed }) => !doomed && !old.some(({ name }) => name === final));
      const label = useOf(table);
      const isOldName =
        sameRelation(relation, table.stored) || (this.draft.dropped.includes(table) && table.includes(relation));
      const columns = [
        ...old,
        ...added.map(({ final, found }) => ({ ...field(final), renames: found && useOf(table, found.name) })),
      ];
      row = { columns, open: false, label, spreads: [label], use: isOldName ? label : undefined };
    }
    this.rows.set(key, row);
    return row;
  }

  /** The places where a bare name is looked for. Without a setting of its own, a function has its caller's path. */
  private pathsOf({ schema, searchPath }: Pick<Definition, "schema" | "searchPath">): (readonly string[])[] {
    if (searchPath === null) return [[schema], this.draft.catalog.searchPath];
    return [scan(searchPath).flatMap((token) => (token.text === "," ? [] : [nameOf(token)]))];
  }

  private contextOf(routine: Pick<Definition, "schema" | "searchPath">): Context {
    const paths = this.pathsOf(routine);
    const lookup: Lookup = ({ schemaname, relname: name = "" }) => {
      if (schemaname) return this.rowOf({ schema: schemaname, name });
      const isThere = (schema: string): boolean => this.rowOf({ schema, name }) !== UNKNOWN_OUTPUT;
      const own = this.draft.tables.map(({ stored }) => stored.schema);
      const reached = ["pg_catalog"].filter(isThere).concat(paths.flatMap((path) => path.find(isThere) ?? []));
      // If none of them has it, the callers must have a path that does.
      const schemas = reached.length === 0 && routine.searchPath === null ? own : reached;
      const rows = schemas.map((schema) => this.rowOf({ schema, name }));
      return rows.find(({ label }) => label) ?? rows[0] ?? UNKNOWN_OUTPUT;
    };
    const call: Host["call"] = (names, given) =>
      either(this.named(names.at(-2), names.at(-1), paths.flat()).map((callee) => this.call(callee, given, lookup)));
    return { lookup, call, given: [] };
  }

  private named(schema: string | undefined, name: string | undefined, path: readonly string[]): Definition[] {
    const all = this.code.routines.filter((each) => each.name === name && each.schema === (schema ?? each.schema));
    const reached = all.filter((each) => path.includes(each.schema));
    return reached.length > 0 ? reached : all;
  }

  private readAlone(routine: Definition): Surveyed {
    const known = this.surveyed.get(routine);
    if (known) return known;
    const surveyed = { routine, alone: new Reading(routine, this.contextOf(routine)), handed: new Map() };
    this.surveyed.set(routine, surveyed);
    surveyed.alone.read();
    return surveyed;
  }

  private readHanded(routine: Definition, key: TriggerUse | string, more: Partial<Context>): Reading {
    const { handed } = this.readAlone(routine);
    const known = handed.get(key);
    if (known) return known;
    const reading = new Reading(routine, { ...this.contextOf(routine), ...more });
    handed.set(key, reading);
    reading.read();
    return reading;
  }

  private call(callee: Definition, args: readonly Argument[], lookup: Lookup): Row | undefined {
    const { parameters, returns } = callee;
    const inputs = parameters.filter(({ mode }) => mode !== "out");
    const given = parameters.map((each) => {
      const arg = args.find(({ name }) => name === each.name) ?? args.filter(({ name }) => !name)[inputs.indexOf(each)];
      return TAKES_ANY_ROW.test(each.type) ? arg?.row : undefined;
    });
    const key = JSON.stringify(given.map(keyOf));
    // A function that calls itself with ever deeper rows must not be followed for ever.
    const isHanded = given.some((row) => row) && this.readAlone(callee).handed.size < 500 && key.length < 100_000;
    const { result } = isHanded ? this.readHanded(callee, key, { given }) : this.readAlone(callee).alone;
    const rowOf = ({ row }: Definition["returns"]): Row | undefined =>
      row ? lookup({ schemaname: row.schema, relname: row.name }) : undefined;
    const outputs = parameters.filter(({ mode }) => mode !== "in");
    if (outputs.length > 1)
      return { columns: outputs.map((each) => ({ name: each.name, row: rowOf(each) })), open: false };
    return rowOf(outputs[0] ?? returns) ?? (TAKES_ANY_ROW.test(returns.type) ? result : undefined);
  }

  private readFor(trigger: TriggerUse): void {
    const { table: relation, routine, transitionTables } = trigger;
    const table = this.holder(relation);
    const isWhole = table && sameRelation(table.stored, relation);
    const family = isWhole
      ? [table.stored, table.final, ...table.found.partitions.map((each) => each.relation)]
      : [relation];
    // A copy, so that NEW and OLD can be told from the table's other rows.
    const row = { ...this.rowOf(relation) };
    for (const each of this.named(routine.schema, routine.name, this.draft.catalog.searchPath)) {
      if (each.returns.type !== "trigger") continue;
      this.readHanded(each, trigger, { trigger: { row, tables: family.map(({ name }) => name), transitionTables } });
    }
  }

  /** PostgreSQL tracks what these name themselves, but not what a function reads of the row that they hand it. */
  private readCallers(table: TableDraft): void {
    const { views, policies, checks, triggers } = table.found;
    const texts = [
      ...views.map(({ query }) => query),
      ...policies.map(({ definition }) => `create policy p on t ${definition}`),
      ...checks.map(({ expression }) => `select ${expression}`),
      ...triggers.map(({ definition }) => definition),
    ];
    const { lookup, call } = this.contextOf({ schema: table.stored.schema, searchPath: null });
    const host: Host = { prefersVariables: false, variable: () => undefined, place: () => undefined, call };
    const scope = new Scope();
    scope.sources.push(...[table.stored.name, "new", "old"].map((name) => ({ ...this.rowOf(table.stored), name })));
    for (const text of texts.filter((each) => each.includes(".*")))
      for (const { node } of parseStatements(text)) new References(lookup, host).visit(node, scope);
  }
}
