import { isInFlight, PHASES } from "../../plan/lifecycle.js";
import { readProgress } from "../../store/backfills.js";
import { readEvents } from "../../store/events.js";
import { readEvidence } from "../../store/evidence.js";
import type { Steering } from "../../store/health.js";
import { readSteering } from "../../store/health.js";
import { readQueueCounts } from "../../store/jobs.js";
import { readKept } from "../../store/kept-values.js";
import { DEFAULT_LIMITS, limitsOf } from "../../store/limits.js";
import {
  currentStep,
  gateOf,
  gateSettings,
  isGoingBack,
  phaseOf,
  type StoredPlan,
  stepsOf,
} from "../../store/stored-plan.js";
import type { Context } from "../context.js";
import { driftOf } from "../drift-report.js";
import { pick, readStarted, takeInventory } from "../inventory.js";
import type { Evidence, HistoryReport, PlanStatus, StatusReport } from "../reports.js";

type Rows = Pick<PlanStatus, "progress" | "verification" | "queue">;
type Steered = Pick<PlanStatus, "holding" | "health" | "limits" | "tuned">;

type Found = Pick<PlanStatus, "drift" | "kept">;

const UNSTEERED: Steered = { holding: null, health: null, limits: null, tuned: [] };

function steered(plan: StoredPlan, steering: Steering | undefined): Steered {
  if (!isInFlight(plan.state)) return UNSTEERED;
  const { holding = null, health = null, tuned = {} } = steering ?? {};
  const all = Object.entries({ ...DEFAULT_LIMITS, ...limitsOf(plan.definition.backfill), ...tuned });
  const limits = Object.fromEntries(all.filter(([, value]) => value !== null));
  return { holding, health, limits, tuned: Object.keys(tuned) };
}

function nextCommand(plan: StoredPlan): string | null {
  const { id } = plan;
  const carryOn = `bellows ${isGoingBack(plan) ? "rollback" : "up"} ${id}`;
  switch (plan.state) {
    case "running":
      return carryOn;
    case "waiting":
      return plan.approved ? carryOn : `bellows approve ${id} ${gateOf(currentStep(plan))}`;
    case "paused":
      return `bellows resume ${id}`;
    case "failed":
      return `bellows retry ${id}`;
    default:
      return null;
  }
}

function pendingStatus(id: string, waitsFor: PlanStatus["waitsFor"]): PlanStatus {
  return {
    id,
    description: null,
    state: "pending",
    phase: null,
    phases: [],
    step: null,
    gate: null,
    approved: false,
    auto: false,
    evidence: null,
    rollingBack: false,
    undoing: false,
    waitsFor,
    progress: null,
    verification: null,
    queue: null,
    ...UNSTEERED,
    drift: [],
    kept: [],
    error: null,
    next: `bellows up ${id}`,
  };
}

function startedStatus(
  plan: StoredPlan,
  rows: Rows | undefined,
  steering: Steering | undefined,
  evidence: Evidence | undefined,
  found: Found,
): PlanStatus {
  const step = currentStep(plan);
  return {
    id: plan.id,
    description: plan.definition.description ?? null,
    state: plan.state,
    phase: phaseOf(plan),
    phases: PHASES.filter((phase) => plan.program.steps.some((each) => each.phase === phase)),
    step: step?.title ?? null,
    gate: plan.state === "waiting" ? gateOf(step) : null,
    approved: plan.approved,
    auto: gateSettings(plan).auto === true,
    evidence: evidence ?? null,
    rollingBack: (plan.rollbackSteps !== null || isGoingBack(plan)) && isInFlight(plan.state),
    waitsFor: null,
    undoing: plan.rollbackSteps === null && isGoingBack(plan) && isInFlight(plan.state),
    progress: rows?.progress ?? null,
    verification: rows?.verification ?? null,
    queue: rows?.queue ?? null,
    ...steered(plan, steering),
    ...found,
    error: plan.error,
    next: nextCommand(plan),
  };
}

async function readRows(db: Context["db"]): Promise<Map<string, Rows>> {
  const [progress, queues] = [await readProgress(db), await readQueueCounts(db)];
  return new Map([...progress].map(([id, rows]) => [id, { ...rows, queue: queues.get(id) ?? null }]));
}

/** What the catalog says of the plan. */
async function lookAround(db: Context["db"], plan: StoredPlan): Promise<Found> {
  return { drift: await driftOf(db, plan), kept: plan.state === "rolled-back" ? await readKept(db, plan.id) : [] };
}

export async function statusOf({ db }: Context, plan: StoredPlan): Promise<PlanStatus> {
  const hasBackfill = stepsOf(plan).some(({ kind }) => kind === "walk");
  const rows = hasBackfill ? (await readRows(db)).get(plan.id) : undefined;
  const evidence = plan.state === "waiting" ? (await readEvidence(db)).get(plan.id) : undefined;
  return startedStatus(plan, rows, (await readSteering(db)).get(plan.id), evidence, await lookAround(db, plan));
}

export async function reportOn(context: Context, plan: StoredPlan): Promise<StatusReport> {
  return { version: 1, plans: [await statusOf(context, plan)] };
}

export async function status(context: Context, wanted?: string): Promise<StatusReport> {
  const all = await takeInventory(context);
  const entries = wanted === undefined ? all : [pick(all, wanted)];
  const started = await readStarted(context, entries);
  const rows = started.size > 0 ? await readRows(context.db) : undefined;
  const steering = started.size > 0 ? await readSteering(context.db) : undefined;
  const evidence = started.size > 0 ? await readEvidence(context.db) : undefined;
  const isPending = wanted !== undefined && entries[0]?.state === "pending";
  // It reads plan files, whose libraries are slow to load, so the list of all plans goes without.
  const waitsFor = isPending
    ? await (await import("../admission/queue-order.js")).findWaits(context, all, wanted)
    : null;
  const plans: PlanStatus[] = [];
  for (const { id } of entries) {
    const plan = started.get(id);
    plans.push(
      plan
        ? startedStatus(plan, rows?.get(id), steering?.get(id), evidence?.get(id), await lookAround(context.db, plan))
        : pendingStatus(id, waitsFor),
    );
  }
  return { version: 1, plans };
}

export async function history(context: Context, wanted?: string): Promise<HistoryReport> {
  const entries = await takeInventory(context);
  const id = wanted === undefined ? undefined : pick(entries, wanted).id;
  const hasStore = entries.some(({ state }) => state !== "pending");
  return { version: 1, events: hasStore ? await readEvents(context.db, id) : [] };
}
