// Every move of a plan. Each runs in the caller's transaction, which holds the plan's row.

import { BellowsError } from "../errors.js";
import { GATE_MEANINGS, type Gate, TRANSITIONS } from "../plan/lifecycle.js";
import type { Queryable } from "../postgres/connection/session.js";
import { writeEvent } from "../store/events.js";
import { writePlan, writePosition } from "../store/plans.js";
import { currentStep, gateOf, isGoingBack, phaseOf, type StoredPlan } from "../store/stored-plan.js";

export interface Cause {
  readonly event: string;
  readonly by: string;
  readonly reason: string;
  readonly gate?: Gate | null;
  readonly ref?: string;
}

/** Who moves a plan, and whether they approve each gate that it reaches. */
export interface Mover {
  readonly by: string;
  readonly autoApprove: boolean;
}

type Position = Partial<Pick<StoredPlan, "state" | "run" | "cursor" | "approved" | "error">>;

/** Adds to the history, and moves nothing. */
export function note(tx: Queryable, plan: StoredPlan, cause: Cause, from = plan.state): Promise<void> {
  const move = { plan: plan.id, from, to: plan.state, phase: phaseOf(plan) };
  return writeEvent(tx, { ...move, ...cause, gate: cause.gate ?? null, ref: cause.ref ?? null });
}

async function record(tx: Queryable, before: StoredPlan, position: Position, cause: Cause): Promise<StoredPlan> {
  const after = { ...before, ...position };
  await writePosition(tx, after);
  await note(tx, after, cause, before.state);
  return after;
}

export async function transition(
  tx: Queryable,
  plan: StoredPlan,
  position: Position & Pick<StoredPlan, "state">,
  cause: Cause,
): Promise<StoredPlan> {
  if (!TRANSITIONS[plan.state].includes(position.state)) {
    throw new BellowsError(
      "wrong_state",
      `Plan ${plan.id} is ${plan.state}, so it cannot become ${position.state}.`,
      `Nothing was changed. \`bellows status ${plan.id}\` shows what to do next.`,
    );
  }
  return record(tx, plan, { error: null, ...position }, cause);
}

/** An approval is recorded like a transition, but leaves the state as it is. */
export function markApproved(tx: Queryable, plan: StoredPlan, cause: Omit<Cause, "event">): Promise<StoredPlan> {
  return record(tx, plan, { approved: true }, { ...cause, event: "approved", gate: gateOf(currentStep(plan)) });
}

async function end(tx: Queryable, plan: StoredPlan, by: string): Promise<StoredPlan> {
  const state = isGoingBack(plan) ? "rolled-back" : "done";
  const { undoes } = plan.program;
  if (state === "done" && undoes) {
    const restored = { ...plan, program: undoes, rollbackSteps: null, cursor: undoes.steps.length };
    await writePlan(tx, restored);
    return transition(tx, restored, { state }, { event: state, by, reason: "The undo is called off" });
  }
  const reason = state === "done" ? "Every step is done" : "Every step is undone";
  return transition(tx, plan, { state }, { event: state, by, reason });
}

/** Parks a running plan whose cursor is on a gate, and ends one whose cursor is past its last step. */
export async function settle(tx: Queryable, plan: StoredPlan, mover: Mover): Promise<StoredPlan> {
  const { by } = mover;
  const step = currentStep(plan);
  if (!step) return end(tx, plan, by);
  if (step.kind !== "gate") return plan;
  const { gate } = step;
  const cause = { event: "gate-reached", by, gate, reason: `Waits until ${GATE_MEANINGS[gate]}` };
  return passGate(tx, await transition(tx, plan, { state: "waiting" }, cause), mover);
}

/** Takes a waiting plan through its gate, if that is approved or the mover approves it. */
export async function passGate(tx: Queryable, waiting: StoredPlan, mover: Mover): Promise<StoredPlan> {
  const { by, autoApprove } = mover;
  if (!waiting.approved && !autoApprove) return waiting;
  const plan = waiting.approved
    ? waiting
    : await markApproved(tx, waiting, { by, reason: "Approved by --auto-approve" });
  const cause = { event: "gate-passed", by, gate: gateOf(currentStep(plan)), reason: "The gate is approved" };
  const position = { state: "running", cursor: plan.cursor + 1, approved: false } as const;
  return settle(tx, await transition(tx, plan, position, cause), mover);
}

/** Counts the step at the cursor as done. */
export async function completeStep(tx: Queryable, plan: StoredPlan, mover: Mover): Promise<StoredPlan> {
  const moved = { ...plan, cursor: plan.cursor + 1 };
  const next = currentStep(moved);
  if (!next || next.kind === "gate") return settle(tx, moved, mover);
  if (next.phase === phaseOf(plan)) {
    await writePosition(tx, moved);
    return moved;
  }
  const reason = `${phaseOf(plan)} is ${plan.rollbackSteps ? "undone" : "done"}`;
  return transition(tx, moved, { state: "running" }, { event: "phase-started", by: mover.by, reason });
}
