// The commands that change only a plan's state. They run no step.

import { BellowsError } from "../../errors.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { retryBackfills, setPaused } from "../../store/backfills.js";
import { lockPlan } from "../../store/plans.js";
import { currentStep, gateOf, type StoredPlan } from "../../store/stored-plan.js";
import type { Context } from "../context.js";
import { findStarted } from "../inventory.js";
import type { StatusReport } from "../reports.js";
import { transition } from "../transitions.js";
import { reportOn } from "./status.js";

/** Does nothing to a plan that is already as asked, so that a command can be run twice. */
type Control = (tx: Queryable, plan: StoredPlan, by: string) => Promise<StoredPlan>;

export function wrongState({ id, state }: StoredPlan, rule: string): BellowsError {
  const hint = `Nothing was changed. \`bellows status ${id}\` shows what to do next.`;
  return new BellowsError("wrong_state", `Plan ${id} is ${state}: ${rule}.`, hint);
}

export const pause: Control = async (tx, plan, by) => {
  if (plan.state === "paused") return plan;
  if (plan.state !== "running" && plan.state !== "waiting") {
    throw wrongState(plan, "only a running or waiting plan can be paused");
  }
  await setPaused(tx, plan.id, true);
  return transition(tx, plan, { state: "paused" }, { event: "paused", by, reason: "Paused on request" });
};

export const resume: Control = async (tx, plan, by) => {
  if (plan.state === "running" || plan.state === "waiting") return plan;
  if (plan.state !== "paused") throw wrongState(plan, "only a paused plan can be resumed");
  await setPaused(tx, plan.id, false);
  const gate = gateOf(currentStep(plan));
  const cause = { event: "resumed", by, gate, reason: "Resumed on request" };
  return transition(tx, plan, { state: gate ? "waiting" : "running" }, cause);
};

export const retry: Control = async (tx, plan, by) => {
  if (plan.state === "running") return plan;
  if (plan.state !== "failed") throw wrongState(plan, "only a failed plan can be retried");
  await retryBackfills(tx, plan.id);
  return transition(tx, plan, { state: "running" }, { event: "retried", by, reason: "Retried on request" });
};

export async function control(context: Context, wanted: string, act: Control): Promise<StatusReport> {
  const id = await findStarted(context, wanted);
  const plan = await context.db.transaction(async (tx) => act(tx, await lockPlan(tx, id), context.actor));
  return reportOn(context, plan);
}
