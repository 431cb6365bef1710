// Resolves the names in expressions, and follows rows through them. `References` adds the statements.
import type { A_Indirection, ColumnRef, Node, RangeVar, SelectStmt, TypeCast, TypeName } from "libpg-query";
import { findNodes, namesOf } from "./parser.js";
import { constantsOf, FILLS_BY_KEY, keysOf, MAKES_JSON, PASSES_ROW, TAKES_TABLE } from "./row-functions.js";
import {
  either,
  fieldsOf,
  merged,
  type Offered,
  type Output,
  ownedBy,
  type Row,
  type Scope,
  type Site,
  type Source,
  UNKNOWN_OUTPUT,
} from "./scope.js";

/** What a table's name stands for. `use` is set if the name itself is the old shape. */
export type Lookup = (table: RangeVar) => Omit<Source, "name">;

/** How many values may be put into a row: as many as it has columns, no more than that, or any number. */
export type Fit = "exactly" | "at most" | "loosely";

export interface Argument {
  readonly name?: string | undefined;
  readonly row: Row | undefined;
}

/** The function that a statement stands in. */
export interface Host {
  /** A variable hides a column of the same name. */
  readonly prefersVariables: boolean;
  /** By its name, or as `$1`. */
  variable(name: string): Offered | undefined;
  call(names: readonly string[], given: readonly Argument[]): Row | undefined;
  /** Told wherever values go into a row by their places. */
  place(target: Row, values: Row, fit: Fit): void;
}

const SYSTEM_COLUMNS = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

export function lastLocation(tree: unknown): number {
  if (typeof tree !== "object" || tree === null) return 0;
  const each = Object.entries(tree).map(([key, value]) => (key === "location" ? value : lastLocation(value)));
  return each.reduce((last, at) => Math.max(last, at), 0);
}

/** What PostgreSQL calls an output column that has no alias. */
function labelOf(node: Node | undefined): string | undefined {
  if (!node) return undefined;
  if ("TypeCast" in node) return labelOf(node.TypeCast.arg);
  if ("CaseExpr" in node) return labelOf(node.CaseExpr.defresult);
  if ("ColumnRef" in node) return namesOf(node.ColumnRef.fields).at(-1);
  if ("FuncCall" in node) return namesOf(node.FuncCall.funcname).at(-1);
  if (!("A_Indirection" in node)) return undefined;
  const { arg, indirection = [] } = node.A_Indirection;
  return namesOf(indirection.filter((step) => !("A_Indices" in step))).at(-1) ?? labelOf(arg);
}

export abstract class Resolver {
  readonly sites: Site[] = [];
  /** The tables with old columns of which it takes every column. */
  readonly stars = new Set<string>();
  /** The tables with old columns that it uses at all. */
  readonly tablesUsed = new Set<string>();
  /** Those whose rows it fills from the keys of a JSON object or an hstore. */
  readonly filledByKey = new Set<string>();
  /** The old columns whose new names would hide a variable from it. */
  readonly captors = new Set<string>();
  /** Names that no table in scope has, as in a text from before an earlier rename. */
  readonly strangers = new Set<string>();
  /** Those of them that are written after the name of a table or a row. */
  readonly missingFields = new Set<string>();

  constructor(
    protected readonly lookup: Lookup,
    protected readonly host?: Host,
  ) {}

  protected abstract select(select: SelectStmt, outer: Scope | undefined): Output;

  get uses(): Set<string> {
    return new Set(this.sites.map(({ use }) => use));
  }

  note(found: readonly Offered[], place: Omit<Site, "use" | "name">): Site[] {
    // No one name would serve a variable that holds the rows of several tables in turn.
    const isMixed = !place.owners && found.some(({ use }) => use !== found[0]?.use);
    const form = isMixed ? "implied" : place.form;
    const sites = found.flatMap(({ name, use }) => (use ? [{ ...place, form, name, use }] : []));
    this.sites.push(...sites);
    return sites;
  }

  /** A select list, a row of VALUES or a row constructor. */
  protected list(items: readonly Node[] | undefined, scope: Scope): Output {
    const outputs = (items ?? []).map((item): Output => {
      const { name, val, location } = "ResTarget" in item ? item.ResTarget : { val: item };
      const first = this.sites.length;
      const row = this.value(val, scope);
      const label = labelOf(val);
      if (label === "*" && val && !("TypeCast" in val)) return row ?? UNKNOWN_OUTPUT;
      const site = name ? undefined : this.sites.slice(first).findLast((each) => each.name === label);
      const keepName = site && ((): void => void Object.assign(site, { outputAt: location }));
      return { columns: [{ name: name ?? label ?? "", row, keepName }], open: (name ?? label) === undefined };
    });
    return merged(outputs);
  }

  visit(tree: unknown, scope: Scope): void {
    if (typeof tree !== "object" || tree === null) return;
    // Only the tag of a node starts with a capital.
    if (/^[A-Z]/.test(Object.keys(tree)[0] ?? "")) this.value(tree as Node, scope);
    else for (const child of Object.values(tree)) this.visit(child, scope);
  }

  /** Notes what an expression names. Gives its value's fields, if it is a row that can be followed. */
  protected value(node: Node | undefined, scope: Scope): Row | undefined {
    if (!node) return undefined;
    const each = (nodes: readonly (Node | undefined)[] = []): (Row | undefined)[] =>
      nodes.map((one) => this.value(one, scope));
    if ("ColumnRef" in node) return this.column(node.ColumnRef, scope);
    if ("ParamRef" in node) return this.host?.variable(`$${node.ParamRef.number}`)?.row;
    if ("A_Indirection" in node) return this.indirection(node.A_Indirection, scope);
    if ("TypeCast" in node) return this.cast(node.TypeCast, scope);
    if ("RowExpr" in node) return this.list(node.RowExpr.args, scope);
    if ("SelectStmt" in node) return this.select(node.SelectStmt, scope).columns[0]?.row;
    if ("SubLink" in node) return each([node.SubLink.testexpr, node.SubLink.subselect])[1];
    if ("NamedArgExpr" in node) return this.value(node.NamedArgExpr.arg, scope);
    if ("CoalesceExpr" in node) return either(each(node.CoalesceExpr.args));
    if ("A_ArrayExpr" in node) return either(each(node.A_ArrayExpr.elements));
    if ("CaseWhen" in node) return each([node.CaseWhen.expr, node.CaseWhen.result])[1];
    if ("CaseExpr" in node) {
      const { arg, args = [], defresult } = node.CaseExpr;
      return either(each([arg, ...args, defresult]).slice(1));
    }
    if ("A_Expr" in node) return this.apply(namesOf(node.A_Expr.name), [node.A_Expr.lexpr, node.A_Expr.rexpr], scope);
    if ("FuncCall" in node) {
      const { funcname, args = [], ...rest } = node.FuncCall;
      this.visit(rest, scope);
      return this.apply(namesOf(funcname), args, scope, rest.location);
    }
    this.visit(Object.values(node), scope);
    return undefined;
  }

  private apply(names: string[], args: readonly (Node | undefined)[], scope: Scope, at = 0): Row | undefined {
    const name = names.at(-1) ?? "";
    const given = args.map((arg) => ({
      name: arg && "NamedArgExpr" in arg ? arg.NamedArgExpr.name : undefined,
      row: this.value(arg, scope),
    }));
    const first = given[0]?.row;
    if (first?.isJson) this.keys(first, name, args[1]);
    if (TAKES_TABLE.test(name)) this.tableNamed(args[0], args[1]);
    // Keys that were made from the same table's row follow its columns.
    if (FILLS_BY_KEY.test(name) && first?.label && given[1]?.row?.label !== first.label)
      this.filledByKey.add(first.label);
    if (MAKES_JSON.test(name)) return first && { ...first, isJson: true, spreads: [] };
    if (PASSES_ROW.test(name)) return given.find(({ row }) => row)?.row;
    const result = this.host?.call(names, given);
    // `title(p)` is another way to write `p.title`.
    const isField = first && !first.isJson && args.length === 1 && this.host && !result;
    if (isField) this.note(fieldsOf(first, name), { form: "word", at });
    return result;
  }

  private keys(row: Row, operation: string, argument: Node | undefined): void {
    for (const { name, at } of keysOf(operation, argument)) this.note(fieldsOf(row, name), { form: "string", at });
  }

  /** A table that a string names, and perhaps one of its columns. */
  private tableNamed(table: Node | undefined, column?: Node): void {
    for (const { sval, location: at = 0 } of constantsOf(table)) {
      const parts = (sval?.sval ?? "").match(/"[^"]+"|[^.]+/g) ?? [];
      const [relname = "", schemaname] = parts
        .map((part) => /^"(.*)"$/.exec(part)?.[1] ?? part.toLowerCase())
        .reverse();
      const found = this.lookup({ relname, schemaname });
      this.note([{ name: relname, use: found.use }], { form: "string", at });
      this.keys(found, "->", column);
    }
  }

  private typeNamed({ names, location: at = 0 }: TypeName): Row | undefined {
    const [relname = "", schemaname] = namesOf(names).reverse();
    const found = this.host && this.lookup({ relname, schemaname });
    if (!found || found.open) return undefined;
    this.note([{ name: relname, use: found.use }], { form: "word", at, skip: Number(schemaname === relname) });
    return found;
  }

  private cast({ arg, typeName = {} }: TypeCast, scope: Scope): Row | undefined {
    const [row, type] = [this.value(arg, scope), this.typeNamed(typeName)];
    if (namesOf(typeName.names).at(-1) === "regclass") this.tableNamed(arg);
    if (type && row) this.host?.place(type, row, "exactly");
    return type ?? (row?.isJson ? row : undefined);
  }

  private field(row: Row | undefined, name: string, place: Omit<Site, "use" | "name">): Row | undefined {
    if (name === "*") return row;
    const found = fieldsOf(row, name);
    this.note(found, place);
    if (found.length === 0 && row?.label && !row.open && !SYSTEM_COLUMNS.includes(name))
      for (const names of [this.strangers, this.missingFields]) names.add(name);
    return found[0]?.row;
  }

  private indirection({ arg, indirection = [] }: A_Indirection, scope: Scope): Row | undefined {
    let row = this.value(arg, scope);
    for (const [place, step] of indirection.entries()) {
      if ("A_Indices" in step) {
        this.visit(step, scope);
        if (row?.isJson) this.keys(row, "->", step.A_Indices.uidx);
        if (constantsOf(step.A_Indices.uidx).length > 0) row = undefined;
        continue;
      }
      const [name = ""] = namesOf([step]);
      const at = lastLocation([arg, indirection.slice(0, place)]);
      const inner = findNodes(arg, "A_Indirection").filter((each) => lastLocation(each) === at);
      const skip = inner.flatMap((each) => namesOf(each.indirection)).filter((each) => each === name).length;
      row = this.field(row, name, { form: "field", at, skip });
    }
    return row;
  }

  private column({ fields, location: at = 0 }: ColumnRef, scope: Scope): Row | undefined {
    const names = namesOf(fields);
    const [first = ""] = names;
    const owners = names.length === 1 ? scope.owners(first) : [];
    if (owners.length > 0 && !(this.host?.prefersVariables && this.host.variable(first))) {
      const found = owners.flatMap((source) => fieldsOf(source, first));
      this.note(found, { form: "word", at, owners: ownedBy(owners, first) });
      if (this.host?.variable(first) && found.every(({ renames }) => renames))
        for (const { renames = "" } of found) this.captors.add(renames);
      return found[0]?.row;
    }
    if (names.at(-1) === "*" && names.length === 1) {
      for (const { label } of scope.sources) if (label) this.stars.add(label);
      // With ON in place of USING, the star would have one more column.
      for (const site of scope.usings) site.form = "implied";
      const [only, second] = scope.sources;
      return only && !second ? only : merged(scope.sources);
    }
    // A schema, a block's label or the function's own name may come first.
    const start = names
      .slice(0, 2)
      .findIndex(
        (name, place) => ((place === 0 || names.length > 2) && scope.source(name)) || this.host?.variable(name),
      );
    const name = names[start];
    if (name === undefined) {
      // A qualifier that was left behind when the FROM list was given the table's new name.
      if (this.host && names.length === 2)
        this.note([{ name: first, use: this.lookup({ relname: first }).use }], { form: "word", at });
      const inScope = names.length === 1 ? scope.chain.flatMap(({ sources }) => sources) : [];
      const isKnown = inScope.some(({ label }) => label) && !inScope.some(({ open }) => open);
      if (isKnown && !SYSTEM_COLUMNS.includes(first)) this.strangers.add(first);
      return undefined;
    }
    const place = (part: number): Omit<Site, "use" | "name"> => ({
      form: "word",
      at,
      skip: names.slice(0, part).filter((each) => each === names[part]).length,
    });
    const variable = this.host?.variable(name);
    const source = variable && names.length === 1 ? undefined : scope.source(name);
    if (source) this.note([{ name, use: source.use }], place(start));
    // A table's own name stands for its whole row.
    if (source?.label && (names[start + 1] ?? "*") === "*") this.stars.add(source.label);
    let row = source ?? variable?.row;
    for (let part = start + 1; part < names.length; part++) row = this.field(row, names[part] ?? "", place(part));
    return row;
  }
}
