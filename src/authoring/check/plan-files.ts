import { attribute, type Script, scriptOf } from "../../compiler/hazards/plan-script.js";
import { loadPlan } from "../../compiler/load-plan.js";
import { BellowsError } from "../../errors.js";
import type { Change } from "../../plan/change-schema.js";
import { badFile, displayPath } from "../../plan/read/bad-file.js";
import type { PlanFile } from "../../plan/read/plans-folder.js";
import { readText } from "../../plan/read/text.js";
import type { Plan } from "../../plan/schema.js";
import { lineCounter } from "../../postgres/sql/lexer.js";
import type { Placed, Subject } from "./subject.js";

const OP = /\bop["']?\s*:\s*["'`]?(\w+)/g;

/** Finds a change, or a statement in it, by its text: that serves every format. A computed one is at line 1. */
function lineFinder(
  text: string,
  changes: readonly Change[],
): (change: Change, sql?: string, offset?: number) => number {
  const uncommented = text.replace(/^[ \t]*(#|\/\/).*/gm, (comment) => " ".repeat(comment.length));
  const keys = [...uncommented.matchAll(OP)];
  const places = new Map<string, { line: number; own: string }[]>();
  const lineAt = lineCounter(text);
  for (const [at, { 1: op = "", index }] of keys.entries()) {
    const list = places.get(op) ?? [];
    list.push({ line: lineAt(index), own: uncommented.slice(index, keys[at + 1]?.index) });
    places.set(op, list);
  }
  const placeOf = new Map(changes.map((change) => [change, places.get(change.op)?.shift()]));
  return (change, sql = "", offset = 0) => {
    const { line: first = 1, own = "" } = placeOf.get(change) ?? {};
    const wanted = sql.split("\n").map((line) => line.trim());
    let position = 0;
    for (const line of wanted.slice(0, offset + 1)) position = Math.max(position, own.indexOf(line, position));
    return lineCounter(own, first)(position);
  };
}

function noWayBack(change: Change, { changes, archive }: Plan): Placed["hazard"] | undefined {
  const advice = { code: "irreversible", level: "advice" } as const;
  if (change.op === "sql" && change.down === undefined)
    return {
      ...advice,
      message: "This `sql` change has no `down`, so it cannot be undone.",
      safe: "Give it a `down`.",
    };
  if (change.op === "deleteRows" && !archive) {
    const message = `A rollback does not bring back the rows that are deleted from ${change.table}.`;
    return { ...advice, message, safe: "Set `archive: true` in the plan." };
  }
  if (change.op !== "backfill") return undefined;
  const isNew = (column: string): boolean =>
    changes.some((each) => each.op === "addColumn" && each.table === change.table && each.column === column);
  if (change.set && Object.keys(change.set).every(isNew)) return undefined;
  const message = `A rollback does not bring back the values that this backfill overwrites in ${change.table}.`;
  return { ...advice, message, safe: "Keep a copy of any that matter, or write to a new column." };
}

function scriptIn(path: string, plan: Plan): Script {
  try {
    return scriptOf(plan);
  } catch (error) {
    if (!(error instanceof BellowsError)) throw error;
    throw badFile({ path, code: "invalid_plan" }, error.message, error.hint, error);
  }
}

export async function planSubject(planFile: PlanFile): Promise<Subject> {
  const path = planFile.file;
  const plan = await loadPlan(planFile);
  const lineOf = lineFinder(await readText({ path, code: "invalid_plan" }), plan.changes);
  const script = scriptIn(path, plan);
  const lasting = plan.changes.flatMap((change): Placed[] => {
    const hazard = noWayBack(change, plan);
    const accepted = change.op === "sql" && !!change.allow?.includes("irreversible");
    return hazard ? [{ hazard, line: lineOf(change), accepted }] : [];
  });
  return {
    file: displayPath(path),
    statements: script,
    place(hazards) {
      const placed = attribute(plan, script, hazards).map(({ hazard, change, sql, accepted }) => ({
        hazard,
        line: lineOf(change, sql, hazard.offset),
        accepted,
      }));
      return [...placed, ...lasting].sort((one, other) => one.line - other.line);
    },
  };
}
