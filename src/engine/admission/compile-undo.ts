// The program that undoes a plan which is done.
import { refusal } from "../../errors.js";
import type { Phase } from "../../plan/lifecycle.js";
import type { Inverse, Program, Relation, Step, Task } from "../../plan/step.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { qualified } from "../../postgres/sql/quote.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { beforeSwitch } from "../conditions.js";
import type { Definition } from "./compile.js";

type Done = Pick<StoredPlan, "id" | "program">;

/** The first inverse whose archives are all still there. */
export async function usableInverse(q: Queryable, { id, program }: Done): Promise<Inverse> {
  for (const inverse of program.inverses ?? []) {
    const missing = await q.query("select from unnest($1::text[]) name where pg_catalog.to_regclass(name) is null", [
      inverse.archives.map(qualified),
    ]);
    if (missing.length === 0) return inverse;
  }
  throw refusal(`Plan ${id} has no stored inverse.`, "Write a new plan that makes the opposite change.");
}

async function hasRows(q: Queryable, table: Relation): Promise<boolean> {
  const found = await q.query("select where pg_catalog.to_regclass($1) is not null", [qualified(table)]);
  return found.length === 0 || (await q.query(`select from ${qualified(table)} limit 1`)).length > 0;
}

export async function compileUndo(
  db: Queryable,
  plan: Done,
  compile: (definition: Definition) => Promise<Program>,
): Promise<Program> {
  const inverse = await usableInverse(db, plan);
  const triggers = plan.program.firesTriggers ? "fire" : "skip";
  const compiled = await compile({ changes: [...inverse.changes], backfill: { triggers } });
  const inPhase = (phase: Phase, tasks: readonly Task[]): Step[] => tasks.map((task) => ({ ...task, phase }));
  const warnings = [...inverse.notes, ...inverse.losses.map((loss) => `The undo does not bring back ${loss}.`)];
  const last = inverse.attachLast ? [...inverse.attachments] : [];
  for (const { label, tasks, onlyIfEmpty } of inverse.required) {
    if (onlyIfEmpty && (await hasRows(db, onlyIfEmpty))) {
      warnings.push(`${label} comes back empty, and so nullable. Fill it, then make it required with \`setNotNull\`.`);
    } else last.push(...tasks);
  }
  const early = inPhase("verify", inverse.attachLast ? [] : inverse.attachments);
  const [forward, back] = [plan.program.footprint, compiled.footprint];
  return {
    ...compiled,
    inverses: undefined,
    steps: [...inPhase("expand", inverse.first), ...beforeSwitch(compiled.steps, early), ...inPhase("contract", last)],
    footprint: { changes: [...forward.changes, ...back.changes], uses: [...forward.uses, ...back.uses] },
    warnings: [...warnings, ...compiled.warnings],
    undoes: plan.program,
  };
}
