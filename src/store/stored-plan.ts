import type { ErrorReport } from "../errors.js";
import { checksum } from "../plan/checksum.js";
import type { Gate, Phase, State } from "../plan/lifecycle.js";
import type { GateSettings, Plan } from "../plan/schema.js";
import type { Program, Step } from "../plan/step.js";
import { schemaOf } from "../plan/tenants.js";

/** A plan that has started. */
export interface StoredPlan {
  readonly id: string;
  readonly definition: Plan;
  readonly checksum: string;
  readonly program: Program;
  /** Once set, the cursor counts these steps instead of the program's. */
  readonly rollbackSteps: readonly Step[] | null;
  /** Rises whenever a cursor position comes to mean new work: on a rollback, a restart, a retreat over a backfill. */
  readonly run: number;
  /** The number of steps done. */
  readonly cursor: number;
  readonly state: State;
  /** The gate at the cursor is approved. */
  readonly approved: boolean;
  readonly error: ErrorReport | null;
}

export const NO_PROGRAM: Program = { steps: [], footprint: { changes: [], uses: [] }, warnings: [], settings: {} };

/** A plan that is about to start, after any earlier run of it. */
export function firstPosition(
  id: string,
  definition: Plan,
  program: Program,
  earlier: StoredPlan | undefined,
): StoredPlan {
  return {
    id,
    definition,
    checksum: checksum(definition),
    program,
    rollbackSteps: null,
    run: (earlier?.run ?? 0) + 1,
    cursor: 0,
    state: earlier?.state ?? "pending",
    approved: false,
    error: null,
  };
}

export function stepsOf(plan: StoredPlan): readonly Step[] {
  return plan.rollbackSteps ?? plan.program.steps;
}

export function currentStep(plan: StoredPlan): Step | undefined {
  return stepsOf(plan)[plan.cursor];
}

export function gateOf(step: Step | undefined): Gate | null {
  return step?.kind === "gate" ? step.gate : null;
}

/** The conditions of the gate at the cursor. An undo's gates wait for the old release, so those of the way forward do not fit. */
export function gateSettings(plan: StoredPlan): GateSettings {
  const gate = gateOf(currentStep(plan));
  const { gates = {} } = plan.definition;
  if (!plan.program.undoes) return (gate && gates[gate]) ?? {};
  return (gate === "switch-reads" && gates.revert) || {};
}

/** Whether what was found at `before`'s gate still applies. */
export function isAtSameGate(before: StoredPlan, now: StoredPlan): boolean {
  const place = (plan: StoredPlan): string => JSON.stringify([plan.run, plan.cursor, plan.state, gateSettings(plan)]);
  return place(before) === place(now);
}

/** The phase of the step at the cursor or, at a gate or the end, of the last step done. */
export function phaseOf(plan: StoredPlan): Phase | null {
  if (plan.state === "rolled-back") return null;
  const reached = stepsOf(plan).slice(0, plan.cursor + 1);
  return reached.findLast((step) => step.kind !== "gate")?.phase ?? null;
}

/** Names the backfill at the cursor among all that the plan has ever started. No retreat repeats a data migration. */
export function backfillKey(plan: StoredPlan): string {
  const step = currentStep(plan);
  const migration = step?.kind === "walk" ? step.walk.migration : undefined;
  const key = migration ? `migration:${migration.place}` : `${plan.run}:${plan.cursor}`;
  const schema = schemaOf(plan.id);
  return schema === undefined ? key : `${key}/${schema}`;
}

/** Whether the plan ends as `rolled-back`. Turning an undo round makes the plan `done` again. */
export function isGoingBack({ program, rollbackSteps }: StoredPlan): boolean {
  return (rollbackSteps !== null) !== (program.undoes !== undefined);
}
