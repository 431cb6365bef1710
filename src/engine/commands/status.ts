import { BellowsError } from "../../errors.js";
import { isInFlight, PHASES } from "../../plan/lifecycle.js";
import { asArguments, ownerOf, schemaOf } from "../../plan/tenants.js";
import { readProgress } from "../../store/backfills.js";
import { readEvents } from "../../store/events.js";
import { readEvidence } from "../../store/evidence.js";
import type { Steering } from "../../store/health.js";
import { readSteering } from "../../store/health.js";
import { readQueueCounts } from "../../store/jobs.js";
import { readKept } from "../../store/kept-values.js";
import { DEFAULT_LIMITS, limitsOf } from "../../store/limits.js";
import { readPlan, readPlans } from "../../store/plans.js";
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
import { findStarted, pick, readStarted, takeInventory } from "../inventory.js";
import { problemOf } from "../plan-files.js";
import type { Evidence, HistoryReport, PlanStatus, StatusReport } from "../reports.js";
import { asTenant, needOf } from "../tenants/needs.js";
import { schemaStatus, withSchemas } from "../tenants/report.js";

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
  const id = asArguments(plan.id);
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
    fileProblem: null,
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
    id: ownerOf(plan.id),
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
    fileProblem: null,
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

/** Adds the schemas of a plan that has some, or tells that the status is of one. */
async function inSchemas(db: Context["db"], plan: StoredPlan, status: PlanStatus): Promise<PlanStatus> {
  const name = schemaOf(plan.id);
  if (name === undefined) return plan.program.tenants ? withSchemas(db, plan, status) : status;
  const own = schemaStatus(status.id, name, asTenant(plan));
  const whole = await readPlan(db, status.id);
  const isLevel = plan.state === "waiting" && needOf(whole, asTenant(plan)) === "nothing";
  const next = isLevel
    ? nextCommand(whole)
    : (status.next ??
      (plan.state === "done" || plan.state === "skipped" ? null : `bellows up ${asArguments(plan.id)}`));
  return { ...status, schemas: [own], error: own.error, next };
}

export async function statusOf({ db }: Context, plan: StoredPlan): Promise<PlanStatus> {
  const hasBackfill = plan.program.tenants || stepsOf(plan).some(({ kind }) => kind === "walk");
  const rows = hasBackfill ? (await readRows(db)).get(plan.id) : undefined;
  const evidence = plan.state === "waiting" ? (await readEvidence(db)).get(plan.id) : undefined;
  const steering = (await readSteering(db)).get(ownerOf(plan.id));
  return inSchemas(db, plan, startedStatus(plan, rows, steering, evidence, await lookAround(db, plan)));
}

async function statusIn(context: Context, wanted: string | undefined, schema: string): Promise<StatusReport> {
  if (wanted === undefined)
    throw new BellowsError("bad_usage", "--schema needs a plan's id.", "Give the id of a plan that has `schemas`.");
  const id = await findStarted(context, wanted, schema);
  const [plan] = await readPlans(context.db, [id]);
  if (plan) return reportOn(context, plan);
  const pending = { ...pendingStatus(ownerOf(id), null), next: `bellows up ${asArguments(id)}` };
  return { version: 1, plans: [{ ...pending, schemas: [schemaStatus(pending.id, schema)] }] };
}

export async function reportOn(context: Context, plan: StoredPlan): Promise<StatusReport> {
  return { version: 1, plans: [await statusOf(context, plan)] };
}

/** A plan that waits has the next command of the first plan that it waits for, at any remove. */
function behindOthers(plan: PlanStatus, all: ReadonlyMap<string, PlanStatus>): PlanStatus {
  const seen = new Set<string>();
  let ahead: PlanStatus | undefined = plan;
  while (ahead?.waitsFor?.[0] !== undefined && !seen.has(ahead.id)) {
    seen.add(ahead.id);
    ahead = all.get(ahead.waitsFor[0]);
  }
  if (!ahead || seen.has(ahead.id)) return { ...plan, next: null };
  return { ...plan, next: ahead !== plan && ahead.state === "rolled-back" ? `bellows up ${ahead.id}` : ahead.next };
}

export async function status(context: Context, wanted?: string, schema?: string): Promise<StatusReport> {
  if (schema !== undefined) return statusIn(context, wanted, schema);
  const { db } = context;
  const all = await takeInventory(context);
  const shown = wanted === undefined ? all : [pick(all, wanted)];
  const isPending = shown.some(({ state }) => state === "pending");
  const entries = isPending ? all.filter((entry) => shown.includes(entry) || entry.state !== "done") : shown;
  const started = await readStarted(context, entries);
  const rows = started.size > 0 ? await readRows(db) : undefined;
  const steering = started.size > 0 ? await readSteering(db) : undefined;
  const evidence = started.size > 0 ? await readEvidence(db) : undefined;
  // It loads plan files, whose libraries are slow to start.
  const waits = isPending ? await (await import("../admission/queue-order.js")).findWaits(context, all) : undefined;
  const plans = new Map<string, PlanStatus>();
  for (const { id, file } of entries) {
    const plan = started.get(id);
    const own = plan
      ? await inSchemas(
          db,
          plan,
          startedStatus(plan, rows?.get(id), steering?.get(id), evidence?.get(id), await lookAround(db, plan)),
        )
      : pendingStatus(id, waits?.get(id)?.length || wanted !== undefined ? (waits?.get(id) ?? []) : null);
    const fileProblem = await problemOf(id, file, plan);
    plans.set(id, { ...own, fileProblem, next: fileProblem && own.next?.startsWith("bellows up ") ? null : own.next });
  }
  return { version: 1, plans: shown.flatMap(({ id }) => plans.get(id) ?? []).map((plan) => behindOthers(plan, plans)) };
}

export async function history(context: Context, wanted?: string): Promise<HistoryReport> {
  const entries = await takeInventory(context);
  const id = wanted === undefined ? undefined : pick(entries, wanted).id;
  const hasStore = entries.some(({ state }) => state !== "pending");
  return { version: 1, events: hasStore ? await readEvents(context.db, id) : [] };
}
