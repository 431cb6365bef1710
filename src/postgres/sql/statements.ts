// What the statements of an `sql` change are, and what they touch.
import type { Node, RangeVar } from "libpg-query";
import { messageOf, refusal } from "../../errors.js";
import type { LockMode } from "../../plan/step.js";
import { findNodes, namesOf, parseStatements, type Statement, scan } from "./parser.js";

export interface Named {
  readonly schema: string | undefined;
  readonly name: string;
}

export function splitStatements(sql: string, field: string): Statement[] {
  let statements: Statement[];
  try {
    statements = parseStatements(sql);
  } catch (error) {
    throw refusal(
      `The \`${field}\` of an \`sql\` change does not parse: ${messageOf(error)}.`,
      "Correct it in the plan.",
    );
  }
  for (const { node, text } of statements) {
    if ("TransactionStmt" in node)
      throw refusal(
        `An \`sql\` change cannot run \`${text}\`: Bellows begins and ends its transactions.`,
        "Remove it.",
      );
    if ("VariableSetStmt" in node && !node.VariableSetStmt.is_local)
      throw refusal(`An \`sql\` change cannot run \`${text}\`: the setting would outlast it.`, "Use SET LOCAL.");
  }
  return statements;
}

/** PostgreSQL refuses to run it inside a transaction. */
export function runsAlone(node: Node): boolean {
  if ("IndexStmt" in node) return node.IndexStmt.concurrent === true;
  if ("DropStmt" in node) return node.DropStmt.concurrent === true;
  if ("ReindexStmt" in node) return findNodes(node, "DefElem").some(({ defname }) => defname === "concurrently");
  return "VacuumStmt" in node || findNodes(node, "PartitionCmd").some(({ concurrent }) => concurrent);
}

export const named = ({ schemaname, relname = "" }: RangeVar = {}): Named => ({ schema: schemaname, name: relname });

export const dotted = (parts: readonly string[]): Named => ({ schema: parts.at(-2), name: parts.at(-1) ?? "" });

/** A RangeVar has no tag where it is a statement's own field, so it is known by its `relname`. */
function rangesIn(value: unknown): Named[] {
  if (typeof value !== "object" || value === null) return [];
  return "relname" in value ? [named(value as RangeVar)] : Object.values(value).flatMap(rangesIn);
}

/** The dotted names that a DROP of one of these kinds lists. */
export function droppedBy(node: Node, ...kinds: readonly string[]): string[][] {
  if (!("DropStmt" in node) || !kinds.includes(node.DropStmt.removeType ?? "")) return [];
  return (node.DropStmt.objects ?? []).map((each) => {
    if ("ObjectWithArgs" in each) return namesOf(each.ObjectWithArgs.objname);
    return "List" in each ? namesOf(each.List.items) : [];
  });
}

function droppedRelations(node: Node): Named[] {
  return [
    ...droppedBy(node, "OBJECT_TABLE", "OBJECT_VIEW", "OBJECT_MATVIEW", "OBJECT_INDEX", "OBJECT_SEQUENCE").map(dotted),
    ...droppedBy(node, "OBJECT_TRIGGER", "OBJECT_POLICY", "OBJECT_RULE").map((parts) => dotted(parts.slice(0, -1))),
  ];
}

export const relationsIn = (node: Node): Named[] => [...rangesIn(node), ...droppedRelations(node)];

/** The blocking locks that a statement is known to take on tables. Any other is taken as it runs, under the same timeout. */
export function locksOf(node: Node): { readonly table: Named; readonly mode: LockMode }[] {
  const all = (mode: LockMode, tables: readonly Named[]) => tables.map((table) => ({ table, mode }));
  if ("IndexStmt" in node) return all("share row exclusive", [named(node.IndexStmt.relation)]);
  if ("CreateTrigStmt" in node) return all("share row exclusive", [named(node.CreateTrigStmt.relation)]);
  if ("CreatePolicyStmt" in node) return all("access exclusive", [named(node.CreatePolicyStmt.table)]);
  if ("AlterPolicyStmt" in node) return all("access exclusive", [named(node.AlterPolicyStmt.table)]);
  if ("RenameStmt" in node || "TruncateStmt" in node) return all("access exclusive", rangesIn(node));
  if ("AlterTableStmt" in node) {
    const gentle = findNodes(node, "AlterTableCmd").every(({ subtype = "" }) => GENTLE.includes(subtype));
    return all(gentle ? "share update exclusive" : "access exclusive", [named(node.AlterTableStmt.relation)]);
  }
  // LOCK on a view would lock every table under it too.
  return droppedBy(node, "OBJECT_VIEW").length > 0 ? [] : all("access exclusive", droppedRelations(node));
}

const GENTLE = [
  "AT_ValidateConstraint",
  "AT_SetStatistics",
  "AT_SetRelOptions",
  "AT_ResetRelOptions",
  "AT_AttachPartition",
];

export interface AddedColumn {
  readonly table: Named;
  readonly name: string;
  readonly type: string;
  readonly notNull: boolean;
  readonly default: string | null;
}

export function addedColumns(statement: Statement): AddedColumn[] {
  // Parsed again, so that positions count from the statement's own start.
  const node = parseStatements(statement.text)[0]?.node;
  if (!node || !("AlterTableStmt" in node)) return [];
  const bytes = Buffer.from(statement.text);
  let depth = 0;
  const commas = scan(statement.text).flatMap(({ text, start }) => {
    depth += Number(text === "(" || text === "[") - Number(text === ")" || text === "]");
    return depth === 0 && text === "," ? [start] : [];
  });
  const adds = findNodes(node, "AlterTableCmd").filter(({ subtype }) => subtype === "AT_AddColumn");
  return findNodes(adds, "ColumnDef").map(({ colname = "", typeName, constraints }) => {
    const clauses = findNodes(constraints, "Constraint");
    const ends = [...commas, ...clauses.map(({ location = 0 }) => location), bytes.length];
    const from = (start = 0): string =>
      bytes.toString("utf8", start, Math.min(...ends.filter((end) => end > start))).trim();
    const fallback = clauses.find(({ contype }) => contype === "CONSTR_DEFAULT");
    return {
      table: named(node.AlterTableStmt.relation),
      name: colname,
      type: from(typeName?.location),
      notNull: clauses.some(({ contype }) => contype === "CONSTR_NOTNULL" || contype === "CONSTR_PRIMARY"),
      default: fallback ? from(fallback.location).slice("default".length).trim() : null,
    };
  });
}
