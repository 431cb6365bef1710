import { BellowsError } from "../../errors.js";
import { GATE_MEANINGS, GATES, type Gate, isInFlight } from "../../plan/lifecycle.js";
import { ownerOf } from "../../plan/tenants.js";
import type { Evidence } from "../../store/evidence-report.js";
import { openStore } from "../../store/migrate.js";
import { readPlan, readPlans } from "../../store/plans.js";
import { currentStep, gateOf, isAtSameGate, phaseOf, type StoredPlan, stepsOf } from "../../store/stored-plan.js";
import { readTenants } from "../../store/tenants.js";
import type { Context } from "../context.js";
import { evidenceLines } from "../gates/evidence/words.js";
import { findPlan, findStarted } from "../inventory.js";
import type { StatusReport } from "../reports.js";
import { failureOf } from "../steps/failure.js";
import { existing } from "../tenants/list.js";
import { asTenant, errorOf, needOf } from "../tenants/needs.js";
import { markApproved } from "../transitions.js";
import { sleep } from "../waiting.js";
import { controlPlan, wrongState } from "./controls.js";
import { reportOn } from "./status.js";

export interface ApproveOptions {
  /** Who approves, if not the actor. */
  readonly by?: string;
  /** A release, commit or ticket for the audit trail. */
  readonly ref?: string;
  readonly reason?: string;
  /** Approves although the gate's conditions do not hold, and records that. It needs a `reason`. */
  readonly force?: boolean;
  /** The gate of one schema that is being taken back by itself. */
  readonly schema?: string;
  readonly signal?: AbortSignal;
}

export interface WaitOptions {
  /** Without one, any gate will do. */
  readonly gate?: Gate;
  /** Without one, there is no limit. */
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

const POLL_MS = 250;

function checkGate(gate: Gate): void {
  if (GATES.includes(gate)) return;
  throw new BellowsError("bad_usage", `There is no gate ${gate}.`, `The gates are ${GATES.join(", ")}.`);
}

/** The gate's index among the plan's steps, or -1. */
function placeOf(plan: StoredPlan, gate: Gate): number {
  return stepsOf(plan).findIndex((step) => gateOf(step) === gate);
}

function whereabouts(plan: StoredPlan | undefined): string {
  if (!plan) return "pending";
  return plan.state === "waiting" ? `waiting at ${gateOf(currentStep(plan))}` : `${plan.state} in ${phaseOf(plan)}`;
}

function gateClosed(id: string, plan: StoredPlan | undefined, gate: Gate): BellowsError {
  return new BellowsError(
    "gate_closed",
    `Plan ${id} is ${whereabouts(plan)}, and its ${gate} gate can be approved only while it waits there.`,
    `Nothing was changed. \`bellows status ${id}\` shows what comes first.`,
  );
}

function requireWaitingAt(plan: StoredPlan, gate: Gate): void {
  const place = placeOf(plan, gate);
  if (!isInFlight(plan.state)) throw wrongState(plan, "it waits at no gate");
  if (place < 0) throw wrongState(plan, `${plan.rollbackSteps ? "its rollback" : "it"} has no ${gate} gate`);
  if (place < plan.cursor) throw wrongState(plan, `it has already passed its ${gate} gate`);
  if (place > plan.cursor || plan.state !== "waiting") throw gateClosed(plan.id, plan, gate);
}

/** A newcomer is brought level before the gate opens, but nothing brings a failed schema there by itself. */
async function requireCommonGate({ db }: Context, plan: StoredPlan, gate: Gate): Promise<void> {
  const { id } = plan;
  if (ownerOf(id) !== id && needOf(await readPlan(db, ownerOf(id)), asTenant(plan)) !== "astray" && !plan.approved) {
    const hint = `Nothing was changed. Approve it for all of them with \`bellows approve ${ownerOf(id)} ${gate}\`.`;
    throw new BellowsError("bad_usage", `The schemas of plan ${ownerOf(id)} share its ${gate} gate.`, hint);
  }
  const tenants = plan.program.tenants ? await readTenants(db, id) : [];
  const found = await existing(
    db,
    tenants.map(({ name }) => name),
  );
  const error = errorOf(
    id,
    tenants.filter((each) => found.has(each.name) && ["failed", "astray"].includes(needOf(plan, each))),
  );
  if (error)
    throw new BellowsError(
      "gate_closed",
      `The ${gate} gate stays shut. ${error.message}`,
      `Nothing was changed. ${error.hint}`,
    );
}

function heldShut(id: string, evidence: Evidence): BellowsError {
  return new BellowsError(
    "gate_closed",
    [`The ${evidence.gate} gate of plan ${id} stays shut.`, ...evidenceLines(evidence)].join("\n"),
    `Nothing was changed. Try again later, or override it with \`bellows approve ${id} ${evidence.gate} --force --reason "why"\`.`,
  );
}

function reasonFor({ gate, obstacles, usage }: Evidence, { force, reason }: ApproveOptions): string {
  if (force) return `Forced: ${reason}${obstacles.length > 0 ? ` (overrides: ${obstacles.join(" ")})` : ""}`;
  const verdict = usage ? ` (use of the old shape: ${usage.verdict.replace("-", " ")})` : "";
  return reason ?? `Attested that ${GATE_MEANINGS[gate]}${verdict}`;
}

export async function approve(
  context: Context,
  wanted: string,
  gate: Gate,
  options: ApproveOptions,
): Promise<StatusReport> {
  checkGate(gate);
  if (options.force && !options.reason?.trim()) {
    throw new BellowsError(
      "bad_usage",
      "A forced approval needs a reason.",
      'Add --reason "why". It goes into the history.',
    );
  }
  const entry = await findPlan(context, wanted);
  if (entry.state === "pending") throw gateClosed(entry.id, undefined, gate);
  const id = options.schema === undefined ? entry.id : await findStarted(context, entry.id, options.schema);
  const seen = await readPlan(context.db, id);
  requireWaitingAt(seen, gate);
  await requireCommonGate(context, seen, gate);
  if (seen.approved) return reportOn(context, seen);

  // No lock is held meanwhile, so that a pause or a rollback need not wait.
  const { examine, look } = await import("../gates/gate-conditions.js");
  const evidence = await (options.force ? look(context, seen, gate) : examine(context, seen, gate, options.signal));
  return controlPlan(context, id, async (tx, plan, actor) => {
    // A rival has approved it, and may have taken it through.
    if (plan.run === seen.run && (plan.approved || plan.cursor > seen.cursor)) return plan;
    requireWaitingAt(plan, gate);
    if (!isAtSameGate(seen, plan)) {
      throw new BellowsError(
        "gate_closed",
        `Plan ${id} changed while its ${gate} gate was looked at.`,
        "Nothing was changed. Approve it again.",
      );
    }
    if (evidence.obstacles.length > 0 && !options.force) throw heldShut(id, evidence);
    return markApproved(tx, plan, { by: options.by ?? actor, ref: options.ref, reason: reasonFor(evidence, options) });
  });
}

/** Whether the plan is at the gate or beyond it. Throws if it cannot get there by itself. */
function hasReached(plan: StoredPlan, gate: Gate | undefined): boolean {
  const failure = failureOf(plan);
  if (failure) throw failure;
  if (!gate) return plan.state === "waiting" || !isInFlight(plan.state);
  if (plan.rollbackSteps && gate !== "revert") throw wrongState(plan, `after a rollback it will not reach ${gate}`);
  if (plan.state === "done" && gate === "revert") throw wrongState(plan, "it has no revert gate");
  if (!isInFlight(plan.state)) return true;
  const place = placeOf(plan, gate);
  return place >= 0 && (place < plan.cursor || (place === plan.cursor && plan.state === "waiting"));
}

/** Watches a plan that other processes move. */
export async function wait(context: Context, wanted: string, options: WaitOptions): Promise<StatusReport> {
  const { gate, timeoutMs = Number.POSITIVE_INFINITY, signal } = options;
  if (gate !== undefined) checkGate(gate);
  if (!(timeoutMs >= 0)) {
    throw new BellowsError("bad_usage", `The timeout is ${timeoutMs}.`, "Give a number of milliseconds, 0 or more.");
  }
  const deadline = performance.now() + timeoutMs;
  const { id } = await findPlan(context, wanted);
  for (;;) {
    const [plan] = (await openStore(context.db)) ? await readPlans(context.db, [id]) : [];
    if (plan && hasReached(plan, gate)) return reportOn(context, plan);
    const left = deadline - performance.now();
    if (left <= 0) {
      throw new BellowsError(
        "wait_timeout",
        `Plan ${id} did not reach ${gate ? `its ${gate} gate` : "a gate or its end"} in time: it is ${whereabouts(plan)}.`,
        `Check that \`bellows up\` or a worker is running. \`bellows status ${id}\` shows its progress.`,
      );
    }
    await sleep(Math.min(POLL_MS, left), signal);
  }
}
