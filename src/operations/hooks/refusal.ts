// Says why a release cannot run, and what to do about it.
import { BellowsError } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { displayPath } from "../../plan/read/bad-file.js";
import { currentStep, gateOf, isGoingBack, phaseOf, type StoredPlan, stepsOf } from "../../store/stored-plan.js";
import type { Finding } from "./survey.js";

/** Why plans did not move, by id. */
export type HoldUps = ReadonlyMap<string, BellowsError>;

function position(plan: StoredPlan | undefined): string {
  if (!plan || !isInFlight(plan.state)) return plan?.state ?? "pending";
  const gate = gateOf(currentStep(plan));
  const place = gate ? `at ${gate}${plan.approved ? ", approved" : ""}` : `in ${phaseOf(plan)}`;
  return `${plan.state} ${place}${isGoingBack(plan) ? ", on its way back" : ""}`;
}

function isComingBack(plan: StoredPlan | undefined): boolean {
  return plan !== undefined && isInFlight(plan.state) && isGoingBack(plan);
}

function whyTooOld({ id, file, app, stage, stored }: Finding): string {
  const claim = file === undefined ? `This checkout has no file for plan ${id}` : `Plan ${id} has app: "${app}" here`;
  const loss =
    stage === "new-only"
      ? "the old shape is no longer served"
      : "nothing keeps the new shape in step with a release that writes only the old one";
  return `${claim}, but the plan is ${position(stored)}: ${loss}.`;
}

function wayOutOfTooOld({ id, file, stored }: Finding): string {
  if (isComingBack(stored)) return `Carry on with \`bellows rollback ${id}\` until both releases work.`;
  const mistake =
    file === undefined
      ? "If you pruned that file, restore it: only a later plan's file shows that it was pruned."
      : `If this code does use the new shape, set \`app\` in ${displayPath(file)}.`;
  return `Deploy a newer release, or first bring the old shape back with \`bellows rollback ${id}\`. ${mistake}`;
}

function whyTooNew({ id, app, stored, laggards }: Finding, holdUps: HoldUps): string {
  const gates = stored && !isGoingBack(stored) ? stepsOf(stored).map(gateOf) : [];
  const needed = app === "dual-write" && gates.includes("dual-write") ? "dual-write" : "switch-reads";
  const unready =
    laggards.length > 0
      ? `is not ready in ${laggards.slice(0, 5).join(", ")}${laggards.length > 5 ? " and others" : ""}`
      : undefined;
  const goal =
    unready ?? (gates.includes(needed) ? `has not reached its ${needed} gate` : "the new shape is not ready");
  const cause = stored?.error ?? holdUps.get(id);
  return `Plan ${id} has app: "${app}" here, but it is ${position(stored)} and ${goal}.${cause ? ` ${cause.message}` : ""}`;
}

function wayOutOfTooNew({ id, stored }: Finding, holdUps: HoldUps): string {
  if (stored && (stored.state === "rolled-back" || isComingBack(stored))) {
    return `Deploy a release with app: "old". Once the plan is rolled back, \`bellows up ${id}\` starts it again.`;
  }
  const cause = stored?.error ?? holdUps.get(id);
  if (cause) return cause.hint;
  if (stored && gateOf(currentStep(stored)) === "dual-write") {
    return 'First deploy a release that writes both shapes, with app: "dual-write".';
  }
  return "Check that `bellows worker` is running. Then run the hook again, or give it time with --wait.";
}

/** Too old goes first, since no wait cures it. */
export function refusalOf(findings: readonly Finding[], holdUps: HoldUps): BellowsError | undefined {
  const old = findings.filter(({ verdict }) => verdict === "too-old");
  const last = old.at(-1);
  if (last) {
    const message = `This release is too old for the database. ${old.map(whyTooOld).join(" ")}`;
    return new BellowsError("release_too_old", message, wayOutOfTooOld(last));
  }
  const early = findings.filter(({ verdict }) => verdict === "too-new");
  const [first] = early;
  if (!first) return undefined;
  const message = `This release is too new for the database. ${early.map((each) => whyTooNew(each, holdUps)).join(" ")}`;
  return new BellowsError("release_too_new", message, wayOutOfTooNew(first, holdUps));
}

/** Whether every plan that cannot serve the release is at least on its way there. */
export function isWorthWaiting(findings: readonly Finding[]): boolean {
  return findings.every(({ verdict, state, stored }) => {
    if (verdict === "ok") return true;
    return state !== "failed" && state !== "rolled-back" && isComingBack(stored) === (verdict === "too-old");
  });
}
