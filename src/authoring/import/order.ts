// When each kind of change acts, and which may follow which. This mirrors the slots of `changes/draft/draft.ts`.
import type { Node } from "libpg-query";
import { STEADY } from "../../compiler/hazards/volatility.js";
import { type Change, isOnRows } from "../../plan/change-schema.js";
import { namesInCode } from "../../postgres/sql/definitions.js";
import { findNodes, namesOf } from "../../postgres/sql/parser.js";
import { droppedBy } from "../../postgres/sql/statements.js";
import { isSerial } from "./convert/column.js";
import { bodyOf } from "./convert/guard.js";
import { changesRows, type Overlap } from "./objects-used.js";
import type { Piece } from "./piece.js";

type Op = Change["op"];

/** The moments of a plan, in order. An `sql` change can have all but `build` and `release`. */
export const MOMENTS = { expand: 0, backfill: 1, build: 2, verify: 3, release: 4, contract: 5 } as const;
const { expand, backfill, build, verify, release, contract } = MOMENTS;

/** Whether triggers or a backfill give its column its values. */
export function fills({ change, statements }: Piece): boolean {
  if (change?.op === "setNotNull") return change.fill !== undefined;
  if (change?.op !== "addColumn")
    return ["replaceColumns", "changeColumnType", "setEnumValues"].includes(change?.op ?? "");
  const calls = findNodes(statements, "FuncCall").map(({ funcname }) => namesOf(funcname).at(-1) ?? "");
  return change.up !== undefined || isSerial(change.type) || calls.some((name) => !STEADY.has(name));
}

/** The moment of its first step, and the one by which it is complete. `busy` says that the plan fills a column. */
export function momentsOf(piece: Piece, change: Change, busy: boolean): readonly [start: number, end: number] {
  switch (change.op) {
    case "createTable":
    case "createEnum":
    case "addEnumValue":
      return [expand, expand];
    case "addColumn":
      return [expand, change.up !== undefined ? contract : fills(piece) ? verify : expand];
    case "setDefault":
      return [expand, change.default === null || busy ? contract : expand];
    case "dropNotNull":
      return [expand, expand];
    case "backfill":
    case "deleteRows":
      return [backfill, busy ? build : backfill];
    case "setNotNull":
      return change.fill === undefined ? [build, build] : [expand, contract];
    case "createIndex":
      return [build, build];
    case "addConstraint":
      return change.foreignKey ? [verify, verify] : [build, build];
    case "dropIndex":
    case "dropConstraint":
    case "dropEnum":
      return [release, contract];
    case "dropColumn":
    case "dropTable":
      return [verify, contract];
    default:
      return [expand, contract];
  }
}

const KEYS: readonly Op[] = ["createIndex", "addConstraint"];
const TRAITS: readonly Op[] = ["setNotNull", "dropNotNull", "setDefault"];
const LIGHT: readonly Op[] = [...KEYS, ...TRAITS, "addColumn", "backfill", "deleteRows"];
const ON_COLUMNS: readonly Op[] = [...LIGHT, "dropColumn", "renameColumn", "changeColumnType", "dropConstraint"];

/** What may follow a change that writes a column, on that column. */
const AFTER_WRITE: Partial<Record<Op, readonly Op[]>> = {
  addColumn: [...KEYS, "setNotNull", "setDefault", "backfill"],
  replaceColumns: KEYS,
  renameColumn: [...KEYS, ...TRAITS, "backfill", "changeColumnType"],
  changeColumnType: [...KEYS, ...TRAITS],
  setEnumValues: [...KEYS, ...TRAITS],
  setNotNull: [...KEYS, "setDefault", "changeColumnType", "renameColumn"],
  dropNotNull: [...KEYS, "setDefault", "changeColumnType", "renameColumn", "backfill"],
  setDefault: [...KEYS, "setNotNull", "dropNotNull", "changeColumnType", "renameColumn", "backfill"],
  backfill: [...KEYS, ...TRAITS, "backfill", "dropColumn", "renameColumn", "changeColumnType", "setEnumValues"],
  addConstraint: [...KEYS, "setNotNull", "setDefault"],
};

/** What may write a column that an earlier change reads. */
const AFTER_READ: Partial<Record<Op, readonly Op[]>> = {
  addColumn: ["dropColumn"],
  backfill: AFTER_WRITE.backfill ?? [],
  createIndex: [...KEYS, ...TRAITS],
  addConstraint: [...KEYS, ...TRAITS],
};

export const dropsRule = (change: Change | undefined): boolean =>
  change?.op === "dropConstraint" || change?.op === "dropIndex";

export const dropsView = (node: Node): boolean => droppedBy(node, "OBJECT_VIEW", "OBJECT_MATVIEW").length > 0;

const isConditional = (change: Change): boolean =>
  Boolean(("ifExists" in change && change.ifExists) || ("ifNotExists" in change && change.ifNotExists));

/** A condition is judged before the plan starts, so nothing in the plan may have changed its answer. */
export function changesCondition(later: Change, { kind, earlier, later: own }: Overlap): boolean {
  if (!isConditional(later) || !earlier.write) return false;
  return own.write
    ? ["name", "column", "table", "object"].includes(kind)
    : kind === "table" && later.op !== "createIndex";
}

const isTrait = (change: Change): boolean => TRAITS.includes(change.op) && !("fill" in change);

/** It only holds rows to a rule, which the later writes of the migration have kept. So they need not wait for it. */
export const onlyChecks = (change: Change, { earlier }: Overlap): boolean =>
  (KEYS.includes(change.op) && !earlier.foreign) || (change.op === "setNotNull" && isTrait(change));

function mayFollowOnColumn(first: Change, second: Change, overlap: Overlap): boolean {
  const { earlier, later } = overlap;
  // A deletion writes every column, and a foreign key that names none may reference any.
  const [isAnyEarlier, isAnyLater] = [earlier.path.length === 3, later.path.length === 3];
  if (isOnRows(second) && onlyChecks(first, overlap)) return true;
  if ((isTrait(first) && !later.write) || (isTrait(second) && !earlier.write && isOnRows(first))) return true;
  // Its subqueries are checked against the other tables as they are before the plan.
  if (later.foreign && !KEYS.includes(second.op) && !isOnRows(first) && !KEYS.includes(first.op)) return false;
  if (first.op === "changeColumnType" && isOnRows(second) && !later.write) return true;
  if (second.op === "deleteRows" && isAnyLater && later.write) return !earlier.foreign || isOnRows(first);
  if (first.op === "deleteRows" && isAnyEarlier && earlier.write) return !needsNoRows(second);
  if (first.op === "addConstraint" && isAnyEarlier && ["renameColumn", "addColumn"].includes(second.op)) return true;
  if (first.op === "renameColumn" && second.op === "changeColumnType" && second.up !== undefined) return false;
  // The SQL converts the values that were filled in, and the change converts those that it finds.
  if (first.op === "setNotNull" && first.fill !== undefined) return [...KEYS, "setDefault"].includes(second.op);
  const [one, other] = [first, second].map(({ op }) => (op === "deleteRows" ? "backfill" : op)) as [Op, Op];
  return (earlier.write ? AFTER_WRITE : AFTER_READ)[one]?.includes(other) ?? false;
}

const needsNoRows = (change: Change): boolean =>
  change.op === "addColumn" && change.nullable === false && !change.default && !change.up;

/** Whether the two end as their SQL would, as changes of one plan. */
export function mayFollow(first: Change, second: Change, overlap: Overlap): boolean {
  const { kind, earlier, later } = overlap;
  switch (kind) {
    case "column":
      return mayFollowOnColumn(first, second, overlap);
    case "table":
      if (first.op === "createTable") return LIGHT.includes(second.op) && (!isOnRows(second) || !!later.foreign);
      if (first.op === "renameTable") return ON_COLUMNS.includes(second.op) && !isOnRows(second);
      if (second.op === "renameTable")
        return ON_COLUMNS.includes(first.op) && !isOnRows(first) && !("up" in first && first.up);
      return second.op === "dropTable" && dropsRule(first);
    case "tables":
    case "constraints":
      return second.op !== "deleteRows";
    case "name":
      return dropsRule(first)
        ? KEYS.includes(second.op) || dropsRule(second)
        : KEYS.includes(first.op) && KEYS.includes(second.op);
    case "object":
      if (earlier.write && later.write)
        return second.op === "addEnumValue" && ["createEnum", "addEnumValue"].includes(first.op);
      if (second.op === "dropEnum") return !["addColumn", "createTable", "replaceColumns"].includes(first.op);
      return ![first.op, second.op].some((op) => op === "setEnumValues" || op === "renameEnumValue");
    case "rules":
    case "indexes":
      // What is dropped holds until `contract`.
      if (dropsRule(first)) return !isOnRows(second) && !("fill" in second);
      return first.op !== "dropColumn" || second.op !== "addConstraint";
    default:
      return kind !== "everything";
  }
}

const is = (node: Node, ...kinds: readonly string[]): boolean => kinds.some((kind) => kind in node);

/** Bellows makes these in a trial, so that later changes find them: see `engine/preflight.ts`. */
export function isTried(node: Node): boolean {
  if ("CreateStmt" in node)
    return !node.CreateStmt.inhRelations && !findNodes(node, "Constraint").some(({ pktable }) => pktable);
  if ("AlterEnumStmt" in node) return node.AlterEnumStmt.oldVal === undefined;
  if ("CreateSchemaStmt" in node) return !node.CreateSchemaStmt.schemaElts;
  return is(
    node,
    "CreateFunctionStmt",
    "CreateEnumStmt",
    "CompositeTypeStmt",
    "CreateDomainStmt",
    "CreateSeqStmt",
    "CreateExtensionStmt",
  );
}

/** What an SQL statement does, as far as a later change cares. */
export type Nature = "data" | "remark" | "hook" | "unhook" | "dropRule" | "addColumn" | "default" | "other";

export function natureOf(node: Node): Nature {
  const words = "DoStmt" in node ? namesInCode(bodyOf(node.DoStmt)) : undefined;
  if (changesRows(node) || (words && !["create", "alter", "drop", "execute"].some((word) => words.has(word))))
    return "data";
  if (is(node, "CommentStmt", "GrantStmt", "VacuumStmt", "SelectStmt")) return "remark";
  if (is(node, "CreateTrigStmt", "CreatePolicyStmt", "AlterPolicyStmt")) return "hook";
  if (droppedBy(node, "OBJECT_VIEW", "OBJECT_MATVIEW", "OBJECT_TRIGGER", "OBJECT_POLICY", "OBJECT_FUNCTION").length > 0)
    return "unhook";
  const actions = findNodes(node, "AlterTableCmd").map(({ subtype }) => subtype);
  if (droppedBy(node, "OBJECT_INDEX").length > 0 || actions.join() === "AT_DropConstraint") return "dropRule";
  return actions.join() === "AT_AddColumn" ? "addColumn" : actions.join() === "AT_ColumnDefault" ? "default" : "other";
}

/** Whether a change can be compiled before SQL of this nature has run, and still be right. */
export function isHarmlessTo(nature: Nature, change: Change, overlap: Overlap, early: boolean): boolean {
  const { kind, earlier, later } = overlap;
  if (nature === "data") return !needsNoRows(change);
  if (nature === "remark") return LIGHT.includes(change.op) || dropsRule(change);
  if (nature === "hook") return LIGHT.includes(change.op);
  if (nature === "unhook") return kind !== "everything";
  if (nature === "dropRule") return early && kind !== "dependents";
  if (nature === "addColumn" && kind === "column")
    return change.op === "createIndex" || (isOnRows(change) && !later.foreign);
  if (nature === "default" && isOnRows(change)) return true;
  return (
    (!earlier.write && LIGHT.includes(change.op)) ||
    ["code", "rows"].includes(kind) ||
    (kind === "sequences" && !["addColumn", "createTable"].includes(change.op)) ||
    (kind === "columns" && change.op !== "dropEnum")
  );
}
