// UPDATE, DELETE and MERGE, which hold each row that they change until their commit.
import type { A_Expr, Node, UpdateStmt } from "libpg-query";
import { findNodes, namesOf } from "../../postgres/sql/parser.js";
import type { Site } from "./site.js";
import { columnName, conjuncts, type Table } from "./table.js";

/** The most rows that still count as one batch. */
const BATCH = 50_000;

/** The ORMs' own tables, which no application query waits for. */
const HISTORIES = [
  "_prisma_migrations",
  "SequelizeMeta",
  "SequelizeData",
  "migrations",
  "typeorm_metadata",
  "schema_migrations",
];
export const isHistory = ({ relation }: Table): boolean => HISTORIES.includes(relation.name);

type Write = Pick<UpdateStmt, "relation" | "whereClause" | "fromClause">;

function numberIn(node: Node | undefined): number {
  const constant = node && "A_Const" in node ? node.A_Const : {};
  return constant.ival ? (constant.ival.ival ?? 0) : Number(constant.fval?.fval);
}

/** Whether a WHERE picks a few rows: by key, by a short range of a key, or from a query with a LIMIT. */
class Bounds {
  constructor(
    private readonly site: Site,
    private readonly table: Table,
    private readonly write: Write,
    private readonly statement: Node,
  ) {}

  holds(where: Node | undefined): boolean {
    const terms = conjuncts(where);
    const comparisons = terms.flatMap((term) => ("A_Expr" in term ? [term.A_Expr] : []));
    const pinned = comparisons.flatMap((each) => this.pinnedBy(each));
    for (const term of terms) {
      if ("CurrentOfExpr" in term) return true;
      if (
        "BoolExpr" in term &&
        term.BoolExpr.boolop === "OR_EXPR" &&
        term.BoolExpr.args?.every((each) => this.holds(each))
      )
        return true;
      if ("SubLink" in term && term.SubLink.subLinkType === "ANY_SUBLINK" && this.isLimited(term.SubLink.subselect))
        return true;
    }
    const joinsBatch = comparisons.length > 0 && !!this.write.fromClause?.every((each) => this.isLimited(each));
    return joinsBatch || this.isKey(pinned) || comparisons.some((each) => this.isShortRange(each, comparisons));
  }

  /** `id` is taken for a key even where nothing declares it. */
  private isKey(names: readonly (string | undefined)[]): boolean {
    return (
      names.some((name) => name === "id" || name === "ctid") ||
      this.table.someIndex(
        names.map((name) => this.table.columns.get(name ?? "")),
        ({ keys, unique, whole }) => unique && whole && keys.every((key) => key && names.includes(key.name)),
      )
    );
  }

  private isValue(node: Node | undefined): boolean {
    const queries = findNodes(node, "SubLink");
    if (queries.length > 0)
      return queries.every((each) =>
        each.subLinkType === "EXPR_SUBLINK" ? !this.write.fromClause : this.isLimited(each.subselect),
      );
    // In a block, a name can be a variable.
    return (
      findNodes(node, "ColumnRef").length === 0 || (this.site.setting.block !== undefined && !this.write.fromClause)
    );
  }

  private pinnedBy({ name, kind, lexpr, rexpr }: A_Expr): (string | undefined)[] {
    if (namesOf(name).at(-1) !== "=" || !["AEXPR_OP", "AEXPR_IN", "AEXPR_OP_ANY"].includes(kind ?? "")) return [];
    return [this.isValue(rexpr) ? columnName(lexpr) : undefined, this.isValue(lexpr) ? columnName(rexpr) : undefined];
  }

  private isShortRange({ kind, name, lexpr, rexpr }: A_Expr, all: readonly A_Expr[]): boolean {
    const column = columnName(lexpr);
    if (!this.isKey([column])) return false;
    const upper = all.find(
      (each) => columnName(each.lexpr) === column && ["<", "<="].includes(namesOf(each.name).join()),
    );
    const between = kind === "AEXPR_BETWEEN" && rexpr && "List" in rexpr ? rexpr.List.items : undefined;
    const [low, high] = between ?? ([">", ">="].includes(namesOf(name).join()) ? [rexpr, upper?.rexpr] : []);
    return !!low && !!high && this.isValue(low) && this.isValue(high) && !(numberIn(high) - numberIn(low) > BATCH);
  }

  private isLimited(source: Node | undefined, seen: readonly string[] = []): boolean {
    if (!source) return false;
    if ("RangeSubselect" in source) return this.isLimited(source.RangeSubselect.subquery, seen);
    if ("RangeVar" in source) {
      const name = source.RangeVar.relname ?? "";
      const query = findNodes(this.statement, "CommonTableExpr").find(({ ctename }) => ctename === name)?.ctequery;
      return !seen.includes(name) && this.isLimited(query, [...seen, name]);
    }
    if (!("SelectStmt" in source)) return false;
    const { limitCount: limit, valuesLists, fromClause } = source.SelectStmt;
    if (limit) return !("A_Const" in limit && limit.A_Const.isnull) && !(numberIn(limit) > BATCH);
    return valuesLists !== undefined || !!fromClause?.every((each) => this.isLimited(each, seen));
  }
}

function changeFor(verb: string, { fromClause }: Write): string {
  if (verb === "DELETE") return "`deleteRows` with `table` and `where`";
  if (verb === "MERGE") return "`backfill` with `from`, or `deleteRows`";
  return fromClause ? "`backfill` with `from`" : "`backfill`";
}

export function writes(site: Site, node: Node): void {
  const changesRows = ({ commandType }: { commandType?: string }): boolean =>
    commandType === "CMD_UPDATE" || commandType === "CMD_DELETE";
  const all: [string, Write][] = [
    ...findNodes(node, "UpdateStmt").map((each): [string, Write] => ["UPDATE", each]),
    ...findNodes(node, "DeleteStmt").map((each): [string, Write] => [
      "DELETE",
      { ...each, fromClause: each.usingClause },
    ]),
    ...findNodes(node, "MergeStmt")
      .filter((each) => findNodes(each, "MergeWhenClause").some(changesRows))
      .map(({ relation, joinCondition, sourceRelation }): [string, Write] => [
        "MERGE",
        { relation, whereClause: joinCondition, fromClause: sourceRelation && [sourceRelation] },
      ]),
  ];
  for (const { relation, selectStmt } of findNodes(node, "InsertStmt")) {
    const copiesRows = selectStmt && "SelectStmt" in selectStmt && !selectStmt.SelectStmt.valuesLists;
    const table = site.schema.table(relation);
    if (copiesRows && table.size?.small) table.size = undefined;
  }
  for (const [verb, write] of all) {
    const table = site.schema.table(write.relation);
    // A new view writes to tables that are in use.
    if (table.view) table.fresh = false;
    const looped = site.setting.block === "loop";
    if (isHistory(table) || (!looped && new Bounds(site, table, write, node).holds(write.whereClause))) continue;
    const extent = looped
      ? "runs in a loop with no COMMIT"
      : write.whereClause
        ? "is not limited to a batch"
        : "changes every row";
    const held = site.transaction.locked.has(table) ? "the whole table stays" : "the rows stay";
    site.bySize(table, {
      code: "unbatched-update",
      message: `This ${verb} on ${table.label} ${extent}, and ${held} locked until it commits.`,
      safe: `Work through ranges of the key, and commit each. In a plan: ${changeFor(verb, write)}.`,
    });
  }
}
