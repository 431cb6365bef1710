// The statements of a function that are no queries: calls, locks, upkeep and DDL.
import type { Node, RangeVar } from "libpg-query";
import { findNodes, namesOf } from "../../postgres/sql/parser.js";
import type { References } from "../../postgres/sql/references.js";
import { fieldsOf, keepNames, type Output, renamed, Scope, UNKNOWN_OUTPUT } from "../../postgres/sql/scope.js";
import { droppedBy } from "../../postgres/sql/statements.js";

const QUERIES = /^(Select|Insert|Update|Delete|Merge|Prepare|DeclareCursor|Explain|Copy|Truncate)Stmt$/;

function tablesIn(tree: unknown): RangeVar[] {
  if (typeof tree !== "object" || tree === null) return [];
  return "relname" in tree ? [tree as RangeVar] : Object.values(tree).flatMap(tablesIn);
}

/** Undefined for a query. The tables that the statement makes are added to `created`. */
export function otherStatement(references: References, node: Node, created: Map<string, Output>): Output | undefined {
  if (QUERIES.test(Object.keys(node)[0] ?? "")) return undefined;
  if ("CallStmt" in node) {
    references.visit({ FuncCall: node.CallStmt.funccall }, new Scope());
  } else if ("CreateTableAsStmt" in node) {
    const { into, query } = node.CreateTableAsStmt;
    const output = keepNames(references.statement(query));
    created.set(into?.rel?.relname ?? "", renamed(output, namesOf(into?.colNames)));
  } else if ("ViewStmt" in node) {
    keepNames(references.statement(node.ViewStmt.query));
  } else if ("CreateStmt" in node) {
    const { relation, ...rest } = node.CreateStmt;
    for (const table of tablesIn(rest)) references.table(table);
    const own = findNodes(rest, "ColumnDef").map(({ colname = "" }) => ({ name: colname }));
    const alike = findNodes(rest, "TableLikeClause").map((like) => references.table(like.relation ?? {}));
    const spreads = alike.flatMap((table) => table.spreads ?? []);
    const columns = [...alike.flatMap((table) => table.columns), ...own];
    if (relation?.relpersistence === "t") created.set(relation.relname ?? "", { columns, open: false, spreads });
  } else {
    const dropped = droppedBy(node, "OBJECT_TABLE").map((parts) => ({
      relname: parts.at(-1),
      schemaname: parts.at(-2),
    }));
    const ranges: RangeVar[] = [...tablesIn(node), ...dropped];
    const scope = new Scope();
    scope.sources.push(...ranges.map((range) => references.table(range)));
    references.visit(node, scope);
    const listed = [
      ...[...findNodes(node, "IndexElem"), ...findNodes(node, "AlterTableCmd")].map(({ name = "" }) => name),
      ...findNodes(node, "Constraint").flatMap(({ keys = [], including = [], fk_attrs = [] }) =>
        namesOf([...keys, ...including, ...fk_attrs]),
      ),
      ...findNodes(node, "RenameStmt").flatMap(({ renameType, subname = "" }) =>
        renameType === "OBJECT_COLUMN" ? [subname] : [],
      ),
    ];
    // Each mention is one more word to pass over.
    for (const [place, name] of listed.entries()) {
      const skip = listed.slice(0, place).filter((each) => each === name).length;
      references.note(fieldsOf(scope.sources[0], name), { form: "word", at: ranges[0]?.location ?? 0, skip });
    }
    for (const { relation = {}, va_cols: columns } of findNodes(node, "VacuumRelation"))
      for (const name of namesOf(columns))
        references.note(fieldsOf(references.table(relation), name), { form: "word", at: relation.location ?? 0 });
  }
  return UNKNOWN_OUTPUT;
}
