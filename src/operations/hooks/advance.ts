// What `up --detach` does, for the plans that a checkout knows. It starts no worker, so it fills no row.
import { Admission } from "../../engine/admission/admission.js";
import type { Source } from "../../engine/admission/sources.js";
import type { RunOptions } from "../../engine/commands/runner.js";
import { statusOf } from "../../engine/commands/status.js";
import { Schedule } from "../../engine/commands/up.js";
import type { Context } from "../../engine/context.js";
import { drive } from "../../engine/drive.js";
import { look } from "../../engine/gates/gate-conditions.js";
import { sleep } from "../../engine/waiting.js";
import type { BellowsError } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { currentStep, gateOf, gateSettings, isGoingBack, type StoredPlan } from "../../store/stored-plan.js";
import type { HoldUps } from "./refusal.js";
import { type Finding, isUnknown } from "./survey.js";

const POLL_MS = 100;
/** A racing hook's short steps are worth waiting for. An index that a worker builds must not hold up a deploy. */
const STATEMENT_PATIENCE_MS = 5000;

function sourcesOf(findings: readonly Finding[]): Source[] {
  return findings.flatMap((finding) => {
    const { id, stored } = finding;
    const definition = finding.definition ?? stored?.definition;
    const isOpen = !stored || isInFlight(stored.state);
    // A plan that came after this checkout is not its to advance, except on the way back to it.
    const isOurs = !isUnknown(finding) || (stored !== undefined && isGoingBack(stored));
    return definition && isOpen && isOurs ? [{ id, definition, stored }] : [];
  });
}

/** Throws only for a mistake in the checkout. Whether a plan that is stuck stops the release is for its verdict to say. */
export async function advance(
  context: Context,
  findings: readonly Finding[],
  { signal, onProgress }: Pick<RunOptions, "signal" | "onProgress">,
): Promise<HoldUps> {
  const sources = sourcesOf(findings);
  const admission = new Admission(context, findings, sources);
  const holdUps = new Map<string, BellowsError>();
  const patientUntil = performance.now() + STATEMENT_PATIENCE_MS;
  const onStep = async (plan: StoredPlan): Promise<void> => onProgress?.(await statusOf(context, plan));

  async function carry(id: string): Promise<StoredPlan | undefined> {
    const { plan, awaits } = await drive(context, id, { gates: "approved", signal, onStep });
    const isLong = currentStep(plan)?.kind === "statement" && performance.now() > patientUntil;
    if (awaits === "driver" && !isLong) return undefined;
    await onStep(plan);
    // A quiet window counts from its first sample, and no worker may be there to take one.
    const gate = gateOf(currentStep(plan));
    const before = sources.find((source) => source.id === id)?.stored;
    if (gate && before?.cursor !== plan.cursor && gateSettings(plan).quietFor) await look(context, plan, gate);
    return plan;
  }

  const mover = { by: context.actor, autoApprove: false };
  const runner = { advance: carry, idle: () => sleep(POLL_MS, signal) };
  const schedule = new Schedule(sources, runner, (source) => admission.start(source, mover, signal));
  await schedule.run();
  for (const [id, error] of [...schedule.holdUps, ...schedule.errors]) {
    if (error.code === "plan_refused") throw error;
    holdUps.set(id, error);
  }
  return holdUps;
}
