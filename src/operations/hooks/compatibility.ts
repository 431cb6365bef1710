// Which releases a plan's database serves, and which gate a release attests. Pure.
import { type Gate, isInFlight } from "../../plan/lifecycle.js";
import type { Plan } from "../../plan/schema.js";
import type { Step } from "../../plan/step.js";
import { currentStep, gateOf, type StoredPlan } from "../../store/stored-plan.js";

/** The shape that a release uses. */
export type App = NonNullable<Plan["app"]>;
export type Verdict = "ok" | "too-new" | "too-old";

/** Oldest first. */
export const APPS: readonly App[] = ["old", "dual-write", "new"];

/** What the database offers, in the order that a plan goes through. */
const TABLE = {
  /** The new shape is missing or half made. */
  "old-only": { old: "ok", "dual-write": "too-new", new: "too-new" },
  /** The new shape takes writes, but is not filled. */
  unfilled: { old: "ok", "dual-write": "ok", new: "too-new" },
  /** No trigger yet: only the application keeps the shapes in step. */
  "app-writes": { old: "too-old", "dual-write": "ok", new: "too-new" },
  both: { old: "ok", "dual-write": "ok", new: "ok" },
  /** Nothing is hidden, but no trigger fills the new shape any more. */
  "handed-over": { old: "too-old", "dual-write": "ok", new: "ok" },
  "new-only": { old: "too-old", "dual-write": "too-old", new: "ok" },
} as const satisfies Record<string, Record<App, Verdict>>;

export type Stage = keyof typeof TABLE;

function placeOf(steps: readonly Step[], gate: Gate): number {
  return steps.findIndex((step) => gateOf(step) === gate);
}

/** An approved gate counts as passed: any process may pass it at any moment. */
function sideOf({ cursor, approved }: StoredPlan, place: number): "before" | "at" | "past" {
  if (place < 0 || cursor < place) return "before";
  return cursor === place && !approved ? "at" : "past";
}

function finalStage(steps: readonly Step[]): Stage {
  if (placeOf(steps, "switch-reads") < 0) return "both";
  return placeOf(steps, "contract") < 0 && placeOf(steps, "dual-write") >= 0 ? "handed-over" : "new-only";
}

function forwardStage(plan: StoredPlan): Stage {
  const { steps } = plan.program;
  const switched = sideOf(plan, placeOf(steps, "switch-reads"));
  if (switched !== "before") return switched === "at" ? "both" : finalStage(steps);
  const attested = sideOf(plan, placeOf(steps, "dual-write"));
  if (attested !== "before") return attested === "at" ? "unfilled" : "app-writes";
  const isWritable = steps.slice(plan.cursor).every(({ phase }) => phase !== "expand" && phase !== "dual-write");
  // Without triggers there are no two shapes to write, so whatever is not old needs all that the new release does.
  const hasTwoShapes = placeOf(steps, "switch-reads") >= 0 && steps.some(({ phase }) => phase === "dual-write");
  return isWritable && hasTwoShapes ? "unfilled" : "old-only";
}

function rollbackStage(plan: StoredPlan, steps: readonly Step[]): Stage {
  const place = placeOf(steps, "revert");
  const side = sideOf(plan, place);
  if (place < 0 || side === "past") return "old-only";
  // The gate has the phase of the approval that it takes back.
  if (steps[place]?.phase === "dual-write") return side === "at" ? "unfilled" : "app-writes";
  return side === "at" ? "both" : finalStage(plan.program.steps);
}

/** Only the position counts, so a paused or failed plan serves what it served when it stopped. */
export function stageOf(plan: StoredPlan | undefined): Stage {
  if (!plan || plan.state === "rolled-back") return "old-only";
  if (plan.state === "skipped") return "both";
  if (plan.state === "done") return finalStage(plan.program.steps);
  const stage = plan.rollbackSteps ? rollbackStage(plan, plan.rollbackSteps) : forwardStage(plan);
  const { undoes } = plan.program;
  if (!undoes || stage === "both") return stage;
  // An inverse runs from the new shape to the old one.
  return TABLE[stage].old === "ok" ? finalStage(undoes.steps) : "old-only";
}

export function verdictOf(app: App, stage: Stage): Verdict {
  return TABLE[stage][app];
}

const ATTESTERS: Readonly<Record<"plan" | "inverse", Partial<Record<Gate, App>>>> = {
  plan: { "dual-write": "dual-write", "switch-reads": "new", contract: "new", revert: "old" },
  inverse: { "switch-reads": "old", revert: "new" },
};

/** The gate at the plan's cursor, if it is unapproved and a finished rollout of this release speaks for it. */
export function attestedGate(app: App, plan: StoredPlan): Gate | null {
  const gate = gateOf(currentStep(plan));
  if (!gate || plan.approved || !isInFlight(plan.state)) return null;
  return ATTESTERS[plan.program.undoes ? "inverse" : "plan"][gate] === app ? gate : null;
}
