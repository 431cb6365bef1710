// Reads one function's body, for one trigger or one set of arguments, and notes what it names.
import type { Node, RangeVar } from "libpg-query";
import { type Definition, TAKES_ANY_ROW } from "../../postgres/catalog/code-model.js";
import { namesInCode } from "../../postgres/sql/definitions.js";
import { findNodes, nameOf, parseTree, type Token } from "../../postgres/sql/parser.js";
import { References } from "../../postgres/sql/references.js";
import type { Argument, Fit, Host, Lookup } from "../../postgres/sql/resolver.js";
import {
  either,
  keepNames,
  type Offered,
  type Output,
  type Row,
  Scope,
  type Site,
  UNKNOWN_OUTPUT,
} from "../../postgres/sql/scope.js";
import { textBuiltBy, UNKNOWN_PART } from "./dynamic.js";
import { Excerpt, wordOf } from "./excerpt.js";
import { otherStatement } from "./other-statements.js";
import { type Piece, piecesOf, type Run } from "./plpgsql.js";
import { type Variable, Variables } from "./variables.js";

export interface Context {
  readonly lookup: Lookup;
  readonly call: Host["call"];
  /** The rows of its parameters, by their places. */
  readonly given: readonly (Row | undefined)[];
  readonly trigger?: {
    readonly row: ReturnType<Lookup>;
    /** The names of the table and its partitions. */
    readonly tables: readonly string[];
    readonly transitionTables: readonly string[];
  };
}

export interface Placement {
  readonly target: Row;
  readonly values: Row;
  readonly fit: Fit;
  readonly isResult: boolean;
}

export class Reading implements Host {
  readonly sites: { readonly site: Site; readonly excerpt: Excerpt; readonly rangeNames: ReadonlySet<string> }[] = [];
  readonly placements: Placement[] = [];
  readonly strangers = new Set<string>();
  /** The tables that it uses in statements of which a part is known only at run time. */
  readonly partlyKnown = new Set<string>();
  /** The tables whose rows it fills from keys. */
  readonly filledByKey = new Set<string>();
  /** The old columns whose new names would hide one of its variables. */
  readonly captors = new Set<string>();
  /** What could not be read, or may be about any table. */
  readonly unread: string[] = [];
  prefersVariables = false;
  result: Row | undefined;
  private readonly body: Excerpt;
  private readonly variables = new Variables();
  private readonly declared = new Map<Piece, Variable>();
  private readonly columnsSeen = new Set<string>();
  private readonly created = new Map<string, Output>();
  /** The values of USING, while dynamic SQL is read. It sees no variables. */
  private using: readonly (Row | undefined)[] | undefined;

  constructor(
    readonly routine: Definition,
    readonly context: Context,
  ) {
    this.body = Excerpt.of(routine.body);
  }

  read(): void {
    const { language, parameters, body } = this.routine;
    const declare = (name: string, row: Row | undefined, type: string): Variable => {
      const variable = { name, row, isTyped: !TAKES_ANY_ROW.test(type), isRecord: type === "record", texts: [] };
      this.variables.set(name, variable);
      return variable;
    };
    const numbered = parameters.filter(({ mode }) => language !== "sql" || mode !== "out");
    for (const [at, each] of numbered.entries())
      this.variables.set(
        `$${at + 1}`,
        declare(each.name, this.rowOf(each) ?? this.context.given[parameters.indexOf(each)], each.type),
      );
    if (this.routine.returns.type === "trigger")
      for (const name of ["new", "old"]) declare(name, this.context.trigger?.row, "trigger");
    if (language === "sql") this.give(this.resolve(this.body), true);
    else if (language !== "plpgsql") this.unread.push(body);
    else {
      const pieces = this.tried(body, () => piecesOf(this.body.tokens)) ?? [];
      // In a loop, a statement can read what a later one assigns.
      for (const piece of /\bloop\b/i.test(body) ? [...pieces, ...pieces] : pieces) this.follow(piece);
    }
  }

  /** The body, or a table that it reads, has something of this name. */
  knows(name: string): boolean {
    return (
      this.columnsSeen.has(name) ||
      [...this.routine.parameters, ...this.declared.values()].some((each) => each.name === name) ||
      namesInCode(this.routine.body).has(name)
    );
  }

  variable(name: string): Offered | undefined {
    if (this.using) return name.startsWith("$") ? { name, row: this.using[Number(name.slice(1)) - 1] } : undefined;
    const found = this.variables.get(name);
    return found && this.variables.isSkipped && found.row === this.context.trigger?.row ? { name } : found;
  }

  call(names: readonly string[], given: readonly Argument[]): Row | undefined {
    return this.context.call(names, given);
  }

  place(target: Row, values: Row, fit: Fit, isResult = false): void {
    this.placements.push({ target, values, fit, isResult });
  }

  private readonly lookup: Lookup = (table: RangeVar) => {
    const { trigger, lookup } = this.context;
    const { schemaname = "pg_temp", relname = "" } = table;
    if (trigger?.transitionTables.includes(relname) && !table.schemaname) return { ...trigger.row, use: undefined };
    const found: Row = (schemaname === "pg_temp" && this.created.get(relname)) || lookup(table);
    for (const { name, use } of found.columns) if (use || !found.label) this.columnsSeen.add(name);
    return found;
  };

  private rowOf({ row }: Definition["returns"]): Row | undefined {
    return row ? this.context.lookup({ schemaname: row.schema, relname: row.name }) : undefined;
  }

  private tried<Value>(text: string, parse: () => Value): Value | undefined {
    try {
      return parse();
    } catch {
      this.unread.push(text);
      return undefined;
    }
  }

  /** Gives the columns of the last statement. */
  private resolve(excerpt: Excerpt): Row {
    const { sql } = excerpt;
    const nodes: Node[] =
      this.tried(sql, () => (sql.trim() ? parseTree(sql) : []).flatMap(({ stmt }) => stmt ?? [])) ?? [];
    const references = new References(this.lookup, this);
    const outputs = nodes.map(
      (node) => otherStatement(references, node, this.created) ?? references.statement(node, new Scope()),
    );
    const { rangeNames } = references;
    this.sites.push(...references.sites.map((site) => ({ site, excerpt, rangeNames })));
    for (const label of references.filledByKey) this.filledByKey.add(label);
    for (const use of references.captors) this.captors.add(use);
    for (const name of references.missingFields) this.strangers.add(name);
    if (this.routine.language === "sql") for (const name of references.strangers) this.strangers.add(name);
    if (sql.includes(UNKNOWN_PART)) for (const label of references.tablesUsed) this.partlyKnown.add(label);
    const isOpaque = new RegExp(`"(relname|schemaname)":"[^"]*${UNKNOWN_PART}`).test(JSON.stringify(nodes));
    if (isOpaque || findNodes(nodes, "DoStmt").length > 0) this.unread.push(sql);
    return outputs.at(-1) ?? UNKNOWN_OUTPUT;
  }

  private valueOf(tokens: readonly Token[]): Row | undefined {
    const output = this.resolve(Excerpt.join("select ", this.body.span(tokens)));
    return wordOf(tokens.at(-1)) === "*" ? output : output.columns[0]?.row;
  }

  private typeOf(tokens: readonly Token[]): Row | undefined {
    const percent = tokens.findIndex(({ text }) => text === "%");
    const name = percent < 0 ? tokens : tokens.slice(0, percent);
    const [first] = name;
    if (!first) return undefined;
    if (wordOf(tokens[percent + 1]) !== "type")
      return this.resolve(Excerpt.join("select null::", this.body.span(name))).columns[0]?.row;
    if (name.length === 1 || this.variables.get(nameOf(first))) return this.valueOf(name);
    const [column, table] = [name.slice(-1), name.slice(0, -2)].map((part) => this.body.span(part));
    return this.resolve(Excerpt.join("select t.", column ?? "", " from ", table ?? "", " t")).columns[0]?.row;
  }

  private follow(piece: Piece): void {
    if (piece.kind === "run") this.run(piece);
    else if (piece.kind === "branch") this.variables.branch(piece.condition, this.context.trigger?.tables ?? []);
    else if (piece.kind === "prefer variables") this.prefersVariables = true;
    else if (piece.kind === "alias") {
      const [other] = piece.of.flatMap((token) => this.variables.get(nameOf(token)) ?? []);
      if (other) this.variables.set(piece.name, other);
    } else if (piece.kind === "variable") {
      const [{ name }, row] = [piece, this.typeOf(piece.type)];
      const isRecord = ["", "record", "refcursor"].includes(wordOf(piece.type[0]));
      this.declared.set(
        piece,
        this.declared.get(piece) ?? { name, row, isTyped: row !== undefined, isRecord, texts: [] },
      );
      this.variables.set(name, this.declared.get(piece) as Variable);
    } else this.variables[piece.kind]();
  }

  private run({ form, parts, using = [], into = [], isResult }: Run): void {
    const tokens = parts.flat();
    const named = (some: readonly Token[] = []): Variable | undefined =>
      some[0] && some.length === 1 ? this.variables.get(nameOf(some[0])) : undefined;
    const target = into.length === 1 ? named(into[0]) : undefined;
    const built = (): Excerpt => textBuiltBy(this.body, tokens, (name) => this.variables.get(name)?.texts[0]);
    let row =
      form === "statement"
        ? this.resolve(Excerpt.join(...parts.flatMap((part) => [this.body.span(part), " "])))
        : this.valueOf(tokens);
    if (form === "dynamic") {
      const earlier = named(tokens)?.texts ?? [];
      this.using = using.map((value) => this.valueOf(value));
      [row] = (earlier.length > 0 ? earlier : [built()]).map((text) => this.resolve(text));
      this.using = undefined;
    }
    const isQuery = form !== "expression";
    if (isResult && row) this.give(row, isQuery);
    if (!target) for (const each of into) this.valueOf(each);
    if (row && into.length > 1) this.place(UNKNOWN_OUTPUT, row, "loosely");
    if (!target) return;
    if (!isQuery) target.texts.unshift(built());
    if (target.isTyped && target.row && row) this.place(target.row, row, "loosely");
    if (!target.isTyped) target.row = row && isQuery ? (target.isRecord ? keepNames(row) : row.columns[0]?.row) : row;
  }

  /** Hands a value, or a query's rows, to the caller. */
  private give(row: Row, isQuery: boolean): void {
    const { returns, returnsSet } = this.routine;
    const [only, second] = row.columns;
    const value = isQuery && !second && (only?.row || (returns.type !== "record" && !returns.row)) ? only?.row : row;
    const declared = this.rowOf(returns);
    this.result = either([this.result, value]);
    if (!value || value.isJson) return;
    if (declared) this.place(declared, value, "exactly", true);
    else if (returns.type === "record" && (isQuery || returnsSet))
      this.place(UNKNOWN_OUTPUT, keepNames(value), "exactly", true);
  }
}
