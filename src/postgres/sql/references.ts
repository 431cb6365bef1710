// Finds what a parsed statement names of the old shape, resolving names as PostgreSQL does.
import type {
  Alias,
  CopyStmt,
  DeleteStmt,
  InsertStmt,
  JoinExpr,
  MergeStmt,
  Node,
  RangeFunction,
  RangeVar,
  SelectStmt,
  UpdateStmt,
  WithClause,
} from "libpg-query";
import { findNodes, namesOf } from "./parser.js";
import { lastLocation, Resolver } from "./resolver.js";
import {
  fieldsOf,
  keepNames,
  merged,
  type Output,
  ownedBy,
  renamed,
  Scope,
  type Source,
  UNKNOWN_OUTPUT,
} from "./scope.js";

type Write = InsertStmt & UpdateStmt & DeleteStmt & MergeStmt;

const WRITES = ["InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"];
/** Upkeep and DDL, such as VACUUM or a dump's LOCK, are not use. */
const WRAPPERS = ["PrepareStmt", "DeclareCursorStmt", "CreateTableAsStmt", "ExplainStmt"];

/** A node's fields, whatever its kind. */
const bodyOf = <Body>(node: Node): Body => Object.values(node)[0] as Body;

function bareName(node: Node | undefined): string | undefined {
  const names = node && "ColumnRef" in node ? namesOf(node.ColumnRef.fields) : [];
  return names.length === 1 ? names[0] : undefined;
}

export class References extends Resolver {
  /** What its CTEs and FROM items are called, apart from tables of the old shape. */
  readonly rangeNames = new Set<string>();

  statement(node: Node | undefined, outer?: Scope): Output {
    if (!node) return UNKNOWN_OUTPUT;
    if ("SelectStmt" in node) return this.select(node.SelectStmt, outer);
    if (WRITES.some((kind) => kind in node)) return this.write(bodyOf<Write>(node), outer);
    if (WRAPPERS.some((kind) => kind in node)) return this.statement(bodyOf<{ query?: Node }>(node).query);
    if ("CopyStmt" in node) this.copy(node.CopyStmt);
    if ("TruncateStmt" in node) for (const table of findNodes(node, "RangeVar")) this.table(table);
    return UNKNOWN_OUTPUT;
  }

  protected select(select: SelectStmt, outer: Scope | undefined): Output {
    const {
      withClause,
      fromClause = [],
      targetList,
      larg,
      rarg,
      sortClause,
      groupClause,
      distinctClause,
      valuesLists,
      ...rest
    } = select;
    const scope = this.open(withClause, outer);
    if (larg && rarg) {
      const output = this.select(larg, scope);
      const other = this.select(rarg, scope);
      this.host?.place(output, other, "exactly");
      return keepNames(output);
    }
    for (const item of fromClause) this.from(item, scope);
    const output = this.list(targetList, scope);
    // In these clauses a bare name can be that of an output column.
    const keys = [...(sortClause ?? []), ...(groupClause ?? []), ...(distinctClause ?? [])];
    for (const key of keys.map((each) => ("SortBy" in each ? each.SortBy.node : each))) {
      const own = fieldsOf(output, bareName(key) ?? "").find(({ use }) => !use);
      if (own) own.keepName?.();
      else this.visit(key, scope);
    }
    this.visit(rest, scope);
    for (const { relname: name = "", location: at = 0 } of (rest.lockingClause ?? []).flatMap((each) =>
      findNodes(each, "RangeVar"),
    ))
      this.note([{ name, use: scope.source(name)?.use }], { form: "word", at });
    const [first] = (valuesLists ?? []).map((row) => this.list("List" in row ? row.List.items : [], scope));
    return first ? { ...first, open: true } : output;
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
    const rows = this.statement(selectStmt, scope);
    const target = this.table(relation);
    if (selectStmt) this.host?.place(write.cols ? UNKNOWN_OUTPUT : target, rows, "at most");
    scope.sources.push(target);
    for (const item of [fromClause, usingClause, sourceRelation].flat()) if (item) this.from(item, scope);
    const assigned = [write.cols, write.targetList, write.onConflictClause?.targetList]
      .concat(findNodes(write.mergeWhenClauses, "MergeWhenClause").map(({ targetList }) => targetList))
      .flatMap((list) => list?.flatMap((node) => ("ResTarget" in node ? [node.ResTarget] : [])) ?? []);
    const infer = write.onConflictClause?.infer;
    const arbiters = findNodes(infer, "IndexElem").map(({ name }) => ({ name, location: infer?.location }));
    for (const { name = "", location = 0 } of [...assigned, ...arbiters])
      this.note(fieldsOf(target, name), { form: "word", at: location });
    const output = this.list(returningClause?.exprs, scope);
    const { infer: _, ...action } = write.onConflictClause ?? {};
    this.visit(infer, scope);
    // In DO UPDATE a bare column name is ambiguous, so only `excluded.name` finds this.
    if (write.onConflictClause) scope.sources.push({ ...target, name: "excluded", use: undefined });
    this.visit({ ...rest, onConflictClause: action }, scope);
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
    const table = this.table(relation);
    for (const name of listed) this.note(fieldsOf(table, name), { form: "word", at: relation.location ?? 0 });
  }

  private open(clause: WithClause | undefined, outer: Scope | undefined): Scope {
    const scope = new Scope(outer);
    const ctes = (clause?.ctes ?? []).flatMap((node) => ("CommonTableExpr" in node ? [node.CommonTableExpr] : []));
    if (clause?.recursive) for (const { ctename = "" } of ctes) scope.ctes.set(ctename, UNKNOWN_OUTPUT);
    for (const { ctename = "", ctequery, aliascolnames } of ctes) {
      this.rangeNames.add(ctename);
      const names = namesOf(aliascolnames);
      // A recursive query reads the columns of its first branch.
      const start = clause?.recursive && ctequery && "SelectStmt" in ctequery && ctequery.SelectStmt.larg;
      if (start) scope.ctes.set(ctename, renamed(this.select(start, scope), names));
      scope.ctes.set(ctename, keepNames(renamed(this.statement(ctequery, scope), names)));
    }
    return scope;
  }

  table(table: RangeVar): Source {
    const { relname = "", schemaname, location = 0, alias } = table;
    const { use, ...found } = this.lookup(table);
    this.note([{ name: relname, use }], {
      form: "word",
      at: location,
      skip: Number(schemaname === relname),
      isRange: true,
    });
    if (alias?.aliasname) this.rangeNames.add(alias.aliasname);
    if (found.label) this.tablesUsed.add(found.label);
    return { ...found, ...aliased(alias, found, relname), use: alias ? undefined : use };
  }

  private from(item: Node, scope: Scope): void {
    if ("RangeVar" in item) {
      const { schemaname, relname = "", alias } = item.RangeVar;
      const cte = schemaname ? undefined : scope.cte(relname);
      scope.sources.push(cte ? aliased(alias, cte, relname) : this.table(item.RangeVar));
    } else if ("JoinExpr" in item) {
      this.join(item.JoinExpr, scope);
    } else if ("RangeFunction" in item) {
      scope.sources.push(this.rowsFrom(item.RangeFunction, scope));
    } else if ("RangeSubselect" in item) {
      const { subquery, lateral, alias } = item.RangeSubselect;
      scope.sources.push(keepNames(aliased(alias, this.statement(subquery, lateral ? scope : scope.withoutSources()))));
    } else if ("RangeTableSample" in item && item.RangeTableSample.relation) {
      this.from(item.RangeTableSample.relation, scope);
    } else {
      this.visit(item, scope);
      scope.sources.push(aliased(bodyOf<{ alias?: Alias }>(item).alias, UNKNOWN_OUTPUT));
    }
    for (const { name, use } of scope.sources) if (!use) this.rangeNames.add(name);
  }

  private join({ larg, rarg, quals, usingClause, isNatural, jointype, alias }: JoinExpr, scope: Scope): void {
    const sides = [larg, rarg].map((side) => {
      const first = scope.sources.length;
      if (side) this.from(side, scope);
      return scope.sources.slice(first);
    });
    const joined = merged(sides.flat());
    const names = isNatural ? joined.columns.map(({ name }) => name) : namesOf(usingClause);
    const isPlain = !isNatural && names.length === 1 && (jointype === "JOIN_INNER" || jointype === "JOIN_LEFT");
    for (const name of names) {
      const ends = sides.flatMap((side) => side.find((source) => fieldsOf(source, name).length > 0) ?? []);
      if (isNatural && ends.length < 2) continue;
      const owners = ownedBy(ends, name);
      const form = isPlain && ends.length === 2 ? "using" : "implied";
      scope.usings.push(...this.note(fieldsOf(joined, name), { form, at: lastLocation(rarg), owners }));
    }
    this.visit(quals, scope);
    if (alias) scope.sources.push(aliased(alias, joined));
  }

  private rowsFrom({ functions = [], alias, coldeflist }: RangeFunction, scope: Scope): Source {
    const calls = functions.map((each) => ("List" in each ? each.List.items?.[0] : undefined));
    const [row] = calls.map((call) => this.value(call, scope));
    const name = alias?.aliasname ?? namesOf(findNodes(calls, "FuncCall")[0]?.funcname).at(-1) ?? "";
    const listed = findNodes(coldeflist, "ColumnDef").map(({ colname = "" }) => ({ name: colname }));
    if (listed.length > 0) return { name, columns: listed, open: false };
    if (row?.isJson)
      return aliased(alias, { columns: [name, "value"].map((each) => ({ name: each, row })), open: true }, name);
    return {
      ...aliased(alias, row ?? UNKNOWN_OUTPUT, name),
      label: row?.label,
      open: row?.open !== false || calls.length > 1,
    };
  }
}

function aliased(alias: Alias | undefined, output: Output, name = ""): Source {
  return { ...renamed(output, namesOf(alias?.colnames)), name: alias?.aliasname ?? name };
}
