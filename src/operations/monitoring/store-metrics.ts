// The metrics that are read from the database at each scrape. Every worker reports the same.

import { Counter, Gauge, Registry } from "prom-client";
import { isInFlight, TRANSITIONS } from "../../plan/lifecycle.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { readProgress } from "../../store/backfills.js";
import { readEventTotals } from "../../store/events.js";
import { readSteering } from "../../store/health.js";
import { readQueueCounts } from "../../store/jobs.js";
import { readBacklog } from "../../store/outbox.js";
import { readPlans, readStates } from "../../store/plans.js";
import { currentStep, gateOf, phaseOf } from "../../store/stored-plan.js";
import { readLiveWorkers } from "../../store/workers.js";

const STARTED_STATES = Object.keys(TRANSITIONS).filter((state) => state !== "pending");

function gauge(registry: Registry, name: string, help: string, ...labelNames: string[]): Gauge {
  return new Gauge({ name: `bellows_${name}`, help, labelNames, registers: [registry] });
}

export function databaseUp(isUp: boolean): Registry {
  const registry = new Registry();
  gauge(registry, "database_up", "1 if the database answered this scrape.").set(Number(isUp));
  return registry;
}

async function addPositions(q: Queryable, registry: Registry): Promise<void> {
  const states = [...(await readStates(q))];
  const state = gauge(registry, "plan_state", "1 for the state that the plan is in.", "plan", "state");
  for (const [plan, now] of states) {
    for (const each of STARTED_STATES) state.set({ plan, state: each }, Number(each === now));
  }
  const phase = gauge(registry, "plan_phase", "1 for the phase of a plan in flight.", "plan", "phase");
  const gate = gauge(registry, "plan_gate", "1 for the gate that the plan waits at.", "plan", "gate");
  const holding = gauge(registry, "plan_holding", "1 while the workers hold the plan back.", "plan");
  const steering = await readSteering(q);
  const inFlight = states.filter(([, now]) => isInFlight(now)).map(([id]) => id);
  for (const stored of await readPlans(q, inFlight)) {
    const plan = stored.id;
    phase.set({ plan, phase: phaseOf(stored) ?? "expand" }, 1);
    if (stored.state === "waiting") gate.set({ plan, gate: gateOf(currentStep(stored)) ?? "" }, 1);
    holding.set({ plan }, steering.get(plan)?.holding ? 1 : 0);
  }
}

async function addProgress(q: Queryable, registry: Registry): Promise<void> {
  const done = gauge(registry, "plan_rows_done", "Rows backfilled, or compared.", "plan", "phase");
  const total = gauge(registry, "plan_rows_estimated", "Rows to backfill, or to compare, in all.", "plan", "phase");
  for (const [plan, { progress, verification }] of await readProgress(q)) {
    for (const [phase, rows] of Object.entries({ backfill: progress, verify: verification })) {
      if (!rows) continue;
      done.set({ plan, phase }, rows.rowsDone);
      total.set({ plan, phase }, rows.rowsTotal);
    }
  }
}

async function addJobs(q: Queryable, registry: Registry): Promise<void> {
  const jobs = gauge(registry, "plan_jobs", "Jobs on the queue: waiting, active or retrying.", "plan", "state");
  for (const [plan, counts] of await readQueueCounts(q)) {
    for (const [state, count] of Object.entries(counts)) jobs.set({ plan, state }, count);
  }
}

async function addHistory(q: Queryable, registry: Registry): Promise<void> {
  const shape = { labelNames: ["plan"], registers: [registry] };
  const holds = new Counter({ name: "bellows_plan_holds_total", help: "Holds in the plan's history.", ...shape });
  const failures = new Counter({ name: "bellows_plan_failures_total", help: "Times the plan failed.", ...shape });
  const since = gauge(registry, "plan_state_since_seconds", "When the plan entered its state, in Unix time.", "plan");
  for (const { plan, ...row } of await readEventTotals(q)) {
    holds.inc({ plan }, row.holds);
    failures.inc({ plan }, row.failures);
    if (row.since !== null) since.set({ plan }, row.since);
  }
}

export async function storeMetrics(q: Queryable): Promise<Registry> {
  const registry = new Registry();
  for (const add of [addPositions, addProgress, addJobs, addHistory]) await add(q, registry);
  gauge(registry, "workers", "Workers that are alive.").set((await readLiveWorkers(q)).length);
  const pending = gauge(registry, "notifications_pending", "Notifications not yet delivered.", "channel");
  for (const { channel, count } of await readBacklog(q)) pending.set({ channel }, count);
  return registry;
}
