// A plan judges IF EXISTS and IF NOT EXISTS before it starts. So one that the migration has answered is left out.
import type { Change } from "../../plan/change-schema.js";
import { changesRows } from "./objects-used.js";
import { excerpt, type Piece } from "./piece.js";
import type { ImportNote } from "./reports.js";

function subjectOf(change: Change): string | undefined {
  const key = (...parts: string[]): string => [change.schema, ...parts].join("\0");
  if (change.op === "addColumn" || change.op === "dropColumn") return key("column", change.table, change.column);
  if (change.op === "addConstraint" || change.op === "dropConstraint")
    return key("constraint", change.table, change.name);
  if (change.op === "createTable" || change.op === "dropTable") return key("table", change.table);
  if (change.op === "createEnum" || change.op === "dropEnum") return key("enum", change.name);
  if (change.op !== "createIndex" && change.op !== "dropIndex") return undefined;
  return "renumber" in change && change.renumber ? undefined : key("index", change.name);
}

export function withoutRepeats(pieces: readonly Piece[]): { pieces: Piece[]; notes: ImportNote[] } {
  const [columns, others, gone] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const notes: ImportNote[] = [];
  const kept = pieces.filter(({ change, why, origins, statements }) => {
    const subject = change && subjectOf(change);
    if (!change || subject === undefined) {
      const isOpaque = !statements.every(({ node }) => changesRows(node) || "CommentStmt" in node);
      if (change ? change.op.startsWith("rename") : isOpaque)
        for (const known of [columns, others, gone]) known.clear();
      return true;
    }
    const drops = change.op.startsWith("drop");
    const made = change.op.endsWith("Column") ? columns : others;
    const isConditional = ("ifExists" in change && change.ifExists) || ("ifNotExists" in change && change.ifNotExists);
    if (isConditional && (drops ? gone : made).has(subject)) {
      const message = `An earlier statement has done this: ${excerpt(statements[0]?.text ?? "")}`;
      notes.push({ line: origins[0]?.line ?? 0, kind: "skipped", message });
      return false;
    }
    // A drop takes other things along, and a new table or key brings some.
    if (drops) others.clear();
    if (drops && (change.op !== "dropColumn" || why)) columns.clear();
    if (change.op === "createTable" || change.op === "addConstraint" || why) gone.clear();
    (drops ? made : gone).delete(subject);
    if (why === undefined) (drops ? gone : made).add(subject);
    return true;
  });
  return { pieces: kept, notes };
}
