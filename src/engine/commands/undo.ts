// Undoing a plan that is done: its inverse runs in its place, as an ordinary plan.

import { BellowsError, isRefusal, refusal } from "../../errors.js";
import { conflicts } from "../../plan/footprint.js";
import { isInFlight } from "../../plan/lifecycle.js";
import type { Inverse, Program } from "../../plan/step.js";
import { anonymous, ownerOf, SHARED, schemaOf, tenantId } from "../../plan/tenants.js";
import { lockKey } from "../../postgres/connection/advisory-lock.js";
import type { Database } from "../../postgres/connection/database.js";
import { discardBackfills } from "../../store/backfills.js";
import { lockPlan, readApplied, readPlan, writePlan } from "../../store/plans.js";
import { NO_PROGRAM, type StoredPlan } from "../../store/stored-plan.js";
import { readTenants } from "../../store/tenants.js";
import { compilePlan } from "../admission/compile.js";
import { compileUndo, usableInverse } from "../admission/compile-undo.js";
import type { Context } from "../context.js";
import { answersTo } from "../inventory.js";
import { commonSteps } from "../tenants/common-steps.js";
import { type Mover, settle, transition } from "../transitions.js";
import { inTurn } from "../waiting.js";

export interface UndoOptions {
  /** Undoes a plan even though some of the data that it dropped or overwrote cannot come back. */
  readonly acceptDataLoss?: boolean;
  readonly signal?: AbortSignal;
}

function requireFree(plan: StoredPlan, applied: readonly StoredPlan[], leaving: readonly string[]): void {
  const own = ownerOf(plan.id);
  const place = applied.findIndex(({ id }) => id === own);
  const dependents = applied.filter((other, at) => {
    if (
      other.id === own ||
      leaving.includes(other.id) ||
      other.state === "skipped" ||
      (at > place && !isInFlight(other.state))
    )
      return false;
    const follows = other.definition.after?.some((wanted) => answersTo({ id: own }, wanted));
    return follows || conflicts(plan.program.footprint, other.program.footprint);
  });
  if (dependents.length === 0) return;
  const ids = dependents.map(({ id }) => id).join(", ");
  throw refusal(
    `Plan ${own} cannot be undone while these plans build on it: ${ids}.`,
    "Roll them back first, in that order, or use `bellows rollback --to ID`.",
  );
}

/** The schemas that are done, one at a time. */
async function* doneTenants(db: Database, id: string): AsyncGenerator<StoredPlan> {
  for (const { name, state } of await readTenants(db, id))
    if (state === "done") yield await readPlan(db, tenantId(id, name));
}

/** For a plan with `schemas`, each kind of loss or obstacle is named once. */
async function costOfUndo(db: Database, plan: StoredPlan): Promise<Pick<Inverse, "obstacles" | "losses">> {
  if (!plan.program.tenants) return usableInverse(db, plan);
  const found = { obstacles: new Set<string>(), losses: new Set<string>() };
  for await (const tenant of doneTenants(db, plan.id)) {
    const inverse = await usableInverse(db, tenant);
    for (const kind of ["obstacles", "losses"] as const)
      for (const text of inverse[kind]) found[kind].add(anonymous(text, schemaOf(tenant.id) ?? ""));
  }
  return { obstacles: [...found.obstacles], losses: [...found.losses] };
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
    const { obstacles, losses } = await costOfUndo(db, plan);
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

async function inverseOf(db: Database, done: StoredPlan): Promise<Program> {
  const { id, program } = done;
  if (!program.tenants) return compileUndo(db, done, (definition) => compilePlan(db, id, definition));
  // The first is the shared part, if there is one, so two give the phases and the gates.
  const samples: Program[] = [];
  for await (const tenant of doneTenants(db, id)) {
    const isShared = schemaOf(tenant.id) === SHARED;
    // What the shared part made can go only once the tenants no longer use it.
    samples.push(
      await inverseOf(db, tenant).catch((error: unknown) =>
        isShared && isRefusal(error) ? NO_PROGRAM : Promise.reject(error),
      ),
    );
    if (!isShared) break;
  }
  const steps = commonSteps(samples.flatMap((sample) => sample.steps));
  return { ...program, steps, warnings: samples.flatMap(({ warnings }) => warnings), undoes: program };
}

/** Makes no check of whether that is safe. Returns the inverse's warnings. */
export async function beginUndo({ db }: Context, done: StoredPlan, mover: Mover): Promise<readonly string[]> {
  const program = await inverseOf(db, done);
  await db.transaction(async (tx) => {
    const plan = { ...(await lockPlan(tx, done.id)), program, run: done.run + 1, cursor: 0, approved: false };
    if (plan.state !== "done") return;
    await discardBackfills(tx, done.id);
    await writePlan(tx, plan);
    const cause = { event: "undo-started", by: mover.by, reason: "Undone on request, by its inverse" };
    await settle(tx, await transition(tx, plan, { state: "running" }, cause), mover);
  });
  return program.warnings;
}

/** Does nothing if another process has just done the same. */
export function startUndo(context: Context, id: string, mover: Mover, options: UndoOptions): Promise<void> {
  return context.db.session((session) =>
    inTurn(session, lockKey("start"), options.signal, async () => {
      const done = await readPlan(session, id);
      if (done.state !== "done") return;
      await checkUndo(context, [done], [id], options);
      for (const warning of await beginUndo(context, done, mover)) context.logger.warn({ plan: id }, warning);
    }),
  );
}
