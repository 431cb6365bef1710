// Undoing a plan that is done: its inverse runs in its place, as an ordinary plan.

import { BellowsError, refusal } from "../../errors.js";
import { conflicts } from "../../plan/footprint.js";
import { isInFlight, type Phase } from "../../plan/lifecycle.js";
import type { Inverse, Program, Relation, Step, Task } from "../../plan/step.js";
import { lockKey } from "../../postgres/connection/advisory-lock.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { qualified } from "../../postgres/sql/quote.js";
import { discardBackfills } from "../../store/backfills.js";
import { lockPlan, readApplied, readPlan, writePlan } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { compilePlan } from "../admission/compile.js";
import { beforeSwitch } from "../conditions.js";
import type { Context } from "../context.js";
import { answersTo } from "../inventory.js";
import { type Mover, settle, transition } from "../transitions.js";
import { inTurn } from "../waiting.js";

export interface UndoOptions {
  /** Undoes a plan even though some of the data that it dropped or overwrote cannot come back. */
  readonly acceptDataLoss?: boolean;
  readonly signal?: AbortSignal;
}

/** The first inverse whose archives are all still there. */
async function usableInverse(q: Queryable, { id, program }: StoredPlan): Promise<Inverse> {
  for (const inverse of program.inverses ?? []) {
    const missing = await q.query("select from unnest($1::text[]) name where pg_catalog.to_regclass(name) is null", [
      inverse.archives.map(qualified),
    ]);
    if (missing.length === 0) return inverse;
  }
  throw refusal(`Plan ${id} has no stored inverse.`, "Write a new plan that makes the opposite change.");
}

function requireFree(plan: StoredPlan, applied: readonly StoredPlan[], leaving: readonly string[]): void {
  const place = applied.findIndex(({ id }) => id === plan.id);
  const dependents = applied.filter((other, at) => {
    if (leaving.includes(other.id) || other.state === "skipped" || (at > place && !isInFlight(other.state)))
      return false;
    const follows = other.definition.after?.some((wanted) => answersTo(plan.id, wanted));
    return follows || conflicts(plan.program.footprint, other.program.footprint);
  });
  if (dependents.length === 0) return;
  const ids = dependents.map(({ id }) => id).join(", ");
  throw refusal(
    `Plan ${plan.id} cannot be undone while these plans build on it: ${ids}.`,
    "Roll them back first, in that order, or use `bellows rollback --to ID`.",
  );
}

/** Refuses unless every one of these plans can be undone, in the order given. Others in `leaving` go too. */
export async function checkUndo(
  { db }: Context,
  plans: readonly StoredPlan[],
  leaving: readonly string[],
  { acceptDataLoss }: UndoOptions,
): Promise<void> {
  if (plans.length === 0) return;
  const applied = await readApplied(db);
  const lost: string[] = [];
  for (const plan of plans) {
    requireFree(plan, applied, leaving);
    const { obstacles, losses } = await usableInverse(db, plan);
    if (obstacles.length > 0) {
      const message = `Plan ${plan.id} cannot be undone: ${obstacles.join("; ")}.`;
      throw refusal(message, "Write a new plan that makes the opposite change.");
    }
    if (losses.length > 0) lost.push(`Undoing plan ${plan.id} cannot bring back ${losses.join("; ")}.`);
  }
  if (lost.length === 0 || acceptDataLoss) return;
  const hint = "Nothing was changed. To go on without that data, add --accept-data-loss.";
  throw new BellowsError("data_loss", lost.join(" "), hint);
}

async function hasRows(q: Queryable, table: Relation): Promise<boolean> {
  const found = await q.query("select where pg_catalog.to_regclass($1) is not null", [qualified(table)]);
  return found.length === 0 || (await q.query(`select from ${qualified(table)} limit 1`)).length > 0;
}

async function compileUndo({ db }: Context, plan: StoredPlan): Promise<Program> {
  const inverse = await usableInverse(db, plan);
  const compiled = await compilePlan(db, plan.id, { changes: [...inverse.changes] });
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
    steps: [...inPhase("expand", inverse.first), ...beforeSwitch(compiled.steps, early), ...inPhase("contract", last)],
    footprint: { changes: [...forward.changes, ...back.changes], uses: [...forward.uses, ...back.uses] },
    warnings: [...warnings, ...compiled.warnings],
    settings: compiled.settings,
    undoes: plan.program,
  };
}

/** Does nothing if another process has just done the same. */
export function startUndo(context: Context, id: string, mover: Mover, options: UndoOptions): Promise<void> {
  const { db, logger } = context;
  return db.session((session) =>
    inTurn(session, lockKey("start"), options.signal, async () => {
      const done = await readPlan(session, id);
      if (done.state !== "done") return;
      await checkUndo(context, [done], [id], options);
      const program = await compileUndo(context, done);
      for (const warning of program.warnings) logger.warn({ plan: id }, warning);
      await session.transaction(async () => {
        const plan = { ...(await lockPlan(session, id)), program, run: done.run + 1, cursor: 0, approved: false };
        await discardBackfills(session, id);
        await writePlan(session, plan);
        const cause = { event: "undo-started", by: mover.by, reason: "Undone on request, by its inverse" };
        await settle(session, await transition(session, plan, { state: "running" }, cause), mover);
      });
    }),
  );
}
