import type { OnBatch } from "../../backfill/attempt.js";
import { startBackfillWorker } from "../../backfill/worker.js";
import { ownerOf } from "../../plan/tenants.js";
import { toBellowsError } from "../../postgres/connection/pg-error.js";
import { createStore, openStore } from "../../store/migrate.js";
import { readStates } from "../../store/plans.js";
import { currentStep, gateOf, gateSettings, phaseOf, type StoredPlan } from "../../store/stored-plan.js";
import { readTenantIds } from "../../store/tenants.js";
import type { Context } from "../context.js";
import { drive } from "../drive.js";
import { lookEveryMs, tendGate } from "../gates/auto-gates.js";
import { holdRecorder } from "../health.js";
import { transformsIn } from "../transforms.js";
import { Alarm } from "../waiting.js";

export interface Worker {
  /** Lets the batches in flight commit, and hands the rest to other workers. */
  stop(): Promise<void>;
}

export interface WorkerListeners {
  readonly onBatch?: OnBatch;
  /** Called about once a second while no plan runs, and none waits at a gate that a worker passes or watches. */
  readonly onIdle?: (forMs: number) => void;
}

const TICK_MS = 1000;

/** Runs backfills, and carries every running plan on to its next gate. It passes only those that are `auto`. */
export async function startWorker(
  context: Context,
  jobsAtOnce: number,
  { onBatch, onIdle }: WorkerListeners = {},
): Promise<Worker> {
  const { db, logger } = context;
  await createStore(db);
  const alarm = new Alarm();
  const stopping = new AbortController();
  const { signal } = stopping;
  const findTransform = transformsIn(context);
  const backfill = await startBackfillWorker({
    db,
    logger,
    jobsAtOnce,
    findTransform,
    lockTimeoutMs: context.lockTimeoutMs,
    onBatch,
    recordHold: holdRecorder(context.actor),
    onBackfillEnded: () => alarm.wake(),
  });
  const onBackfill = async (): Promise<void> => backfill.wake();
  const driving = new Map<string, Promise<void>>();
  const nextLooks = new Map<string, number>();
  /** The waiting plans that the last look found to need only a person. */
  const parked = new Set<string>();
  let busyAt = performance.now();
  const lastErrors = new Map<string | undefined, string>();

  /** Logs an error once while it lasts, and leaves the work to the next tick. */
  async function surviving(plan: string | undefined, work: () => Promise<void>): Promise<void> {
    try {
      await work();
      lastErrors.delete(plan);
    } catch (cause) {
      const { code, message, hint } = toBellowsError(cause);
      if (!signal.aborted && lastErrors.get(plan) !== message) logger.error({ plan, code, hint }, message);
      lastErrors.set(plan, message);
    }
  }

  async function tend(id: string): Promise<void> {
    if (performance.now() < (nextLooks.get(id) ?? 0)) return;
    const began = performance.now();
    // At a gate this only follows what others have done to the schema.
    const { plan } = await drive(context, id, { gates: "none", signal, onBackfill });
    const isOpen = await tendGate(context, plan, { watches: false });
    const { auto, quietFor } = gateSettings(plan);
    if (auto || quietFor) parked.delete(id);
    else parked.add(id);
    // Slow checks get a tenth of the time at most.
    nextLooks.set(id, began + Math.max(lookEveryMs(context, plan), 10 * (performance.now() - began)));
    if (isOpen) await carryOn(id, "approved");
  }

  async function carryOn(id: string, gates: "none" | "approved"): Promise<void> {
    nextLooks.delete(id);
    parked.delete(id);
    let stepped = false;
    async function onStep(plan: StoredPlan): Promise<void> {
      stepped = true;
      logger.info({ plan: id, phase: phaseOf(plan) }, currentStep(plan)?.title ?? "");
    }
    const { plan, awaits } = await drive(context, id, { gates, signal, onStep, onBackfill });
    if (!stepped) return;
    if (awaits === "backfill") backfill.wake();
    else if (plan.error) logger.error({ plan: id, code: plan.error.code, hint: plan.error.hint }, plan.error.message);
    else logger.info({ plan: id, state: plan.state, gate: gateOf(currentStep(plan)) }, `The plan is ${plan.state}`);
  }

  async function tick(): Promise<void> {
    if (!(await openStore(db))) return;
    const states = await readStates(db);
    // A schema can be run by name in a plan that waits or is done.
    for (const id of (await readTenantIds(db, ["running"])).map(ownerOf))
      if (states.get(id) === "done" || states.get(id) === "waiting") states.set(id, "running");
    if ([...states].some(([id, state]) => state === "running" || (state === "waiting" && !parked.has(id))))
      busyAt = performance.now();
    else onIdle?.(performance.now() - busyAt);
    for (const [id, state] of states) {
      if ((state !== "running" && state !== "waiting") || driving.has(id)) continue;
      driving.set(
        id,
        surviving(id, () => (state === "running" ? carryOn(id, "none") : tend(id))).finally(() => driving.delete(id)),
      );
    }
  }

  async function run(): Promise<void> {
    for (; !signal.aborted; await alarm.sleep(TICK_MS)) await surviving(undefined, tick);
    await Promise.all(driving.values());
  }

  const running = run();
  let stopped: Promise<unknown> | undefined;
  return {
    async stop(): Promise<void> {
      stopping.abort();
      alarm.wake();
      stopped ??= Promise.all([running, backfill.stop()]);
      await stopped;
    },
  };
}
