// The commands that change only a plan's state. They run no step.

import { BellowsError } from "../../errors.js";
import { asArguments, ownerOf, schemaOf, tenantId } from "../../plan/tenants.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { retryBackfills, setPaused } from "../../store/backfills.js";
import { lockPlan } from "../../store/plans.js";
import { currentStep, gateOf, type StoredPlan, stepsOf } from "../../store/stored-plan.js";
import { forgetTenant, readTenants } from "../../store/tenants.js";
import type { Context } from "../context.js";
import { findStarted } from "../inventory.js";
import type { StatusReport } from "../reports.js";
import { transition } from "../transitions.js";
import { reportOn } from "./status.js";

/** Does nothing to a plan that is already as asked, so that a command can be run twice. */
type Control = (tx: Queryable, plan: StoredPlan, by: string) => Promise<StoredPlan>;

export function wrongState({ id, state }: StoredPlan, rule: string): BellowsError {
  const hint = `Nothing was changed. \`bellows status ${asArguments(id)}\` shows what to do next.`;
  const where = schemaOf(id) ? ` in the schema ${schemaOf(id)}` : "";
  return new BellowsError("wrong_state", `Plan ${ownerOf(id)} is ${state}${where}: ${rule}.`, hint);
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

/** A schema that could not be compiled has no steps to go on with, and starts afresh. */
async function retryTenant(tx: Queryable, plan: StoredPlan, by: string): Promise<StoredPlan> {
  if (stepsOf(plan).length > 0) return retryOwn(tx, plan, by);
  await forgetTenant(tx, plan.id);
  return { ...plan, state: "pending", error: null };
}

async function retryOwn(tx: Queryable, plan: StoredPlan, by: string): Promise<StoredPlan> {
  if (!plan.program.tenants) await retryBackfills(tx, plan.id);
  return transition(tx, plan, { state: "running" }, { event: "retried", by, reason: "Retried on request" });
}

export const retry: Control = async (tx, plan, by) => {
  const tenants = plan.program.tenants ? await readTenants(tx, plan.id) : [];
  const failed = tenants.filter(({ state }) => state === "failed");
  for (const { name } of failed) await retry(tx, await lockPlan(tx, tenantId(plan.id, name)), by);
  if (plan.state === "running" || (failed.length > 0 && plan.state !== "failed")) return plan;
  if (plan.state !== "failed") throw wrongState(plan, "only a failed plan can be retried");
  return (schemaOf(plan.id) === undefined ? retryOwn : retryTenant)(tx, plan, by);
};

/** `id` is that of a started plan, or of its part in one schema. */
export async function controlPlan(context: Context, id: string, act: Control): Promise<StatusReport> {
  const plan = await context.db.transaction(async (tx) => {
    const whole = await lockPlan(tx, ownerOf(id));
    if (whole.id === id) return act(tx, whole, context.actor);
    // The plan fails again, if it must, once this schema has had its turn.
    if (act === retry && whole.state === "failed") await retryOwn(tx, whole, context.actor);
    return act(tx, await lockPlan(tx, id), context.actor);
  });
  return reportOn(context, plan);
}

export async function control(context: Context, wanted: string, act: Control, schema?: string): Promise<StatusReport> {
  return controlPlan(context, await findStarted(context, wanted, schema), act);
}
