// Finds what a parsed statement names of the old shape, resolving names as PostgreSQL does.
import type {
  Alias,
  ColumnRef,
  CopyStmt,
  DeleteStmt,
  InsertStmt,
  MergeStmt,
  Node,
  RangeVar,
  SelectStmt,
  UpdateStmt,
  WithClause,
} from "libpg-query";
import { findNodes, namesOf } from "../../../postgres/sql/parser.js";
import { type Offered, type Output, renamed, Scope, type Source, UNKNOWN_OUTPUT } from "./scope.js";

/** What a table's name stands for. `use` is set if the name itself is the old shape. */
export type Lookup = (table: RangeVar) => Omit<Source, "name"> & { readonly use?: string };

type Write = InsertStmt & UpdateStmt & DeleteStmt & MergeStmt;

const WRITES = ["InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"];
/** Upkeep and DDL, such as VACUUM or a dump's LOCK, are not use. */
const WRAPPERS = ["PrepareStmt", "DeclareCursorStmt", "CreateTableAsStmt", "ExplainStmt"];
const SYSTEM_COLUMNS = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

/** A node's fields, whatever its kind. */
const bodyOf = <Body>(node: Node): Body => Object.values(node)[0] as Body;

function bareName(node: Node | undefined): string | undefined {
  const names = node && "ColumnRef" in node ? namesOf(node.ColumnRef.fields) : [];
  return names.length === 1 ? names[0] : undefined;
}

export class References {
  readonly uses = new Set<string>();
  /** The tables with old columns of which it takes every column. */
  readonly stars = new Set<string>();
  /** The tables with old columns that it uses at all. */
  readonly tablesUsed = new Set<string>();
  /** Names that no table in scope has, as in a text from before an earlier rename. */
  readonly strangers = new Set<string>();

  constructor(private readonly lookup: Lookup) {}

  statement(node: Node | undefined, outer?: Scope): Output {
    if (!node) return UNKNOWN_OUTPUT;
    if ("SelectStmt" in node) return this.select(node.SelectStmt, outer);
    if (WRITES.some((kind) => kind in node)) return this.write(bodyOf<Write>(node), outer);
    if (WRAPPERS.some((kind) => kind in node)) return this.statement(bodyOf<{ query?: Node }>(node).query);
    if ("CopyStmt" in node) this.copy(node.CopyStmt);
    if ("TruncateStmt" in node) for (const table of findNodes(node, "RangeVar")) this.table(table);
    return UNKNOWN_OUTPUT;
  }

  private select(select: SelectStmt, outer: Scope | undefined): Output {
    const {
      withClause,
      fromClause = [],
      targetList,
      larg,
      rarg,
      sortClause,
      groupClause,
      distinctClause,
      ...rest
    } = select;
    const scope = this.open(withClause, outer);
    if (larg && rarg) {
      const output = this.select(larg, scope);
      this.select(rarg, scope);
      return output;
    }
    for (const item of fromClause) this.from(item, scope);
    const output = this.targets(targetList, scope);
    // In these clauses a bare name can be that of an output column.
    const keys = [...(sortClause ?? []), ...(groupClause ?? []), ...(distinctClause ?? [])];
    for (const key of keys.map((each) => ("SortBy" in each ? each.SortBy.node : each))) {
      if (!output.columns.some(({ name, use }) => name === bareName(key) && !use)) this.visit(key, scope);
    }
    this.visit(rest, scope);
    return select.valuesLists ? UNKNOWN_OUTPUT : output;
  }

  private write(write: Write, outer: Scope | undefined): Output {
    const {
      withClause,
      relation = {},
      selectStmt,
      fromClause,
      usingClause,
      sourceRelation,
      returningClause,
      ...rest
    } = write;
    const scope = this.open(withClause, outer);
    this.statement(selectStmt, scope);
    const target = this.table(relation);
    scope.sources.push(target);
    for (const item of [fromClause, usingClause, sourceRelation].flat()) if (item) this.from(item, scope);
    const assigned = [write.cols, write.targetList, write.onConflictClause?.targetList]
      .concat(findNodes(write.mergeWhenClauses, "MergeWhenClause").map(({ targetList }) => targetList))
      .flatMap((list) => list?.map((node) => ("ResTarget" in node ? node.ResTarget.name : undefined)));
    const arbiters = findNodes(write.onConflictClause?.infer, "IndexElem").map(({ name }) => name);
    this.note(target.columns.filter(({ name }) => assigned.includes(name) || arbiters.includes(name)));
    const output = this.targets(returningClause?.exprs, scope);
    if (write.onConflictClause) scope.sources.push({ ...target, name: "excluded" });
    this.visit(rest, scope);
    return output;
  }

  private copy({ relation, query, attlist, is_from: isFrom }: CopyStmt): void {
    if (!relation) {
      this.statement(query);
      return;
    }
    const { columns, label, use } = this.lookup(relation);
    const listed = namesOf(attlist);
    const takesAll =
      listed.length === 0 || columns.every(({ name, isGenerated }) => isGenerated || listed.includes(name));
    // A dump lists every column that it finds, and needs none of them.
    if (takesAll && !isFrom) {
      for (const each of [use ?? label ?? []].flat()) this.stars.add(each);
      return;
    }
    this.note(this.table(relation).columns.filter(({ name }) => listed.includes(name)));
  }

  private open(clause: WithClause | undefined, outer: Scope | undefined): Scope {
    const scope = new Scope(outer);
    const ctes = (clause?.ctes ?? []).flatMap((node) => ("CommonTableExpr" in node ? [node.CommonTableExpr] : []));
    if (clause?.recursive) for (const { ctename = "" } of ctes) scope.ctes.set(ctename, UNKNOWN_OUTPUT);
    for (const { ctename = "", ctequery, aliascolnames } of ctes) {
      scope.ctes.set(ctename, renamed(this.statement(ctequery, scope), namesOf(aliascolnames)));
    }
    return scope;
  }

  private table(table: RangeVar): Source {
    const { use, ...found } = this.lookup(table);
    if (use) this.uses.add(use);
    if (found.label) this.tablesUsed.add(found.label);
    return { ...found, ...aliased(table.alias, found, table.relname) };
  }

  private from(item: Node, scope: Scope): void {
    if ("RangeVar" in item) {
      const { schemaname, relname = "", alias } = item.RangeVar;
      const cte = schemaname ? undefined : scope.cte(relname);
      scope.sources.push(cte ? aliased(alias, cte, relname) : this.table(item.RangeVar));
    } else if ("JoinExpr" in item) {
      const { larg, rarg, quals, usingClause, alias } = item.JoinExpr;
      const first = scope.sources.length;
      for (const side of [larg, rarg]) if (side) this.from(side, scope);
      const joined = merged(scope.sources.slice(first));
      this.note(joined.columns.filter(({ name }) => namesOf(usingClause).includes(name)));
      this.visit(quals, scope);
      if (alias) scope.sources.push(aliased(alias, joined));
    } else if ("RangeSubselect" in item) {
      const { subquery, lateral, alias } = item.RangeSubselect;
      scope.sources.push(aliased(alias, this.statement(subquery, lateral ? scope : scope.withoutSources())));
    } else if ("RangeTableSample" in item && item.RangeTableSample.relation) {
      this.from(item.RangeTableSample.relation, scope);
    } else {
      this.visit(item, scope);
      scope.sources.push(aliased(bodyOf<{ alias?: Alias }>(item).alias, UNKNOWN_OUTPUT));
    }
  }

  private targets(list: readonly Node[] | undefined, scope: Scope): Output {
    this.visit(list, scope);
    const outputs = (list ?? []).map((node): Output => {
      const { name, val } = "ResTarget" in node ? node.ResTarget : {};
      const names = val && "ColumnRef" in val ? namesOf(val.ColumnRef.fields) : [];
      if (names.at(-1) === "*") return merged(starred(names, scope));
      const given =
        name ?? names.at(-1) ?? (val && "FuncCall" in val ? namesOf(val.FuncCall.funcname).at(-1) : undefined);
      return given === undefined ? UNKNOWN_OUTPUT : { columns: [{ name: given }], open: false };
    });
    return merged(outputs);
  }

  private visit(tree: unknown, scope: Scope): void {
    if (typeof tree !== "object" || tree === null) return;
    for (const [key, value] of Object.entries(tree)) {
      if (key === "ColumnRef") this.column(value, scope);
      else if (key === "SelectStmt") this.select(value, scope);
      else this.visit(value, scope);
    }
  }

  private column({ fields }: ColumnRef, scope: Scope): void {
    const names = namesOf(fields);
    const [name = "", qualifier] = names.toReversed();
    const owner = qualifier === undefined ? undefined : scope.source(qualifier);
    const found =
      qualifier === undefined ? scope.columns(name) : (owner?.columns ?? []).filter((each) => each.name === name);
    this.note(found);
    if (found.length > 0 || SYSTEM_COLUMNS.includes(name)) return;
    // A table's own name stands for its whole row.
    const whole = name === "*" ? starred(names, scope) : qualifier === undefined ? starred([name, "*"], scope) : [];
    for (const { label } of whole) if (label) this.stars.add(label);
    const inScope = qualifier === undefined ? scope.chain.flatMap(({ sources }) => sources) : [owner ?? []].flat();
    if (whole.length === 0 && inScope.some(({ label }) => label) && !inScope.some(({ open }) => open))
      this.strangers.add(name);
  }

  private note(columns: readonly Offered[]): void {
    for (const { use } of columns) if (use) this.uses.add(use);
  }
}

function aliased(alias: Alias | undefined, output: Output, name = ""): Source {
  return { ...renamed(output, namesOf(alias?.colnames)), name: alias?.aliasname ?? name };
}

function merged(outputs: readonly Output[]): Output {
  return { columns: outputs.flatMap(({ columns }) => columns), open: outputs.some(({ open }) => open) };
}

/** The sources that `*` or `name.*` covers. */
function starred(names: readonly string[], scope: Scope): Source[] {
  const qualifier = names.at(-2);
  return qualifier === undefined ? scope.sources : [scope.source(qualifier) ?? []].flat();
}
