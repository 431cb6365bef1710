// What each schema needs, to be where its plan is. Pure.
import type { ErrorReport } from "../../errors.js";
import { type Gate, isInFlight, PHASES, type Phase } from "../../plan/lifecycle.js";
import { asArguments, SHARED, schemaOf, tenantId } from "../../plan/tenants.js";
import { currentStep, gateOf, phaseOf, type StoredPlan, stepsOf } from "../../store/stored-plan.js";
import type { Tenant } from "../../store/tenants.js";

/** One that is `astray` was taken back by itself, and only a person brings it level again. */
export type Need = "start" | "turn" | "undo" | "drive" | "nothing" | "failed" | "astray";

export function asTenant(plan: StoredPlan): Tenant {
  const { id, state, approved, error, rollbackSteps, program } = plan;
  const gate = state === "waiting" ? gateOf(currentStep(plan)) : null;
  const direction = { isTurned: rollbackSteps !== null, isUndo: program.undoes !== undefined };
  return { name: schemaOf(id) ?? "", state, phase: phaseOf(plan), gate, approved, error, ...direction };
}

export const isBackward = ({ isTurned, isUndo }: Tenant): boolean => isTurned !== isUndo;

export const placeOf = (phase: Phase | null): number => (phase === null ? -1 : PHASES.indexOf(phase));

/** The `revert` gate, while the plan has not passed it. It has the phase of the gate that it takes back. */
function revertAhead(plan: StoredPlan): Phase | undefined {
  return plan.rollbackSteps?.slice(plan.cursor).find((step) => gateOf(step) === "revert")?.phase;
}

function isOpen(plan: StoredPlan, gate: Gate): boolean {
  if (plan.state === "done" || plan.rollbackSteps) return revertAhead(plan) === undefined;
  // An undo's `switch-reads` says what `revert` does: the old release is back.
  const place = stepsOf(plan).findIndex((step) => gateOf(step) === (gate === "revert" ? "switch-reads" : gate));
  return place < 0 ? gate === "revert" : place < plan.cursor;
}

/** For a schema that goes the way of its plan, or with `isAlone` its own. */
function onItsWay(plan: StoredPlan, { state, gate, approved }: Tenant, isAlone: boolean): Need {
  if (state === "running" || (gate && (approved || (!isAlone && isOpen(plan, gate))))) return "drive";
  if (state === "failed") return "failed";
  return isAlone && gate ? "astray" : "nothing";
}

/** Until the old release is back, a schema is turned only if its rollback has the `revert` gate to stop at. */
function turnIfSafe(plan: StoredPlan, { phase }: Tenant): Need {
  const released = revertAhead(plan);
  return released === undefined || placeOf(phase) >= placeOf(released) ? "turn" : "nothing";
}

export function needOf(plan: StoredPlan, tenant: Tenant | undefined): Need {
  const [isTurned, isUndo] = [plan.rollbackSteps !== null, plan.program.undoes !== undefined];
  if (!tenant) return isTurned || isUndo ? "nothing" : "start";
  const { state } = tenant;
  if (state === "skipped") return "nothing";
  if (!isTurned && !isUndo)
    return state === "rolled-back" ? "astray" : onItsWay(plan, tenant, tenant.isTurned || tenant.isUndo);
  if (isTurned && isUndo) {
    if (state === "rolled-back") return tenant.isUndo && revertAhead(plan) === undefined ? "start" : "nothing";
    return tenant.isUndo && !tenant.isTurned ? turnIfSafe(plan, tenant) : onItsWay(plan, tenant, false);
  }
  if (state === "rolled-back") return "nothing";
  if (isBackward(tenant)) return onItsWay(plan, tenant, isTurned && tenant.isUndo);
  if (isTurned) return turnIfSafe(plan, tenant);
  return state === "done" ? "undo" : "turn";
}

/** Whether the schema lacks the new shape, whatever its plan's position says. */
export function lagsBehind(tenant: Tenant | undefined): boolean {
  if (!tenant || tenant.state === "rolled-back") return true;
  if (!isInFlight(tenant.state) || tenant.gate) return false;
  return isBackward(tenant) || placeOf(tenant.phase) < placeOf("switch-reads");
}

const NAMED = 5;

/** The commands in an error of one schema name its plan as a user does. */
export function inUsersWords({ code, message, hint }: ErrorReport, id: string, schema: string): ErrorReport {
  const own = tenantId(id, schema);
  return { code, message: message.replaceAll(own, () => id), hint: hint.replaceAll(own, () => id) };
}

function whyAstray(id: string, { name, gate }: Tenant): ErrorReport {
  const own = asArguments(tenantId(id, name));
  const hint = gate
    ? `Run \`bellows approve ${own} ${gate}\`, and then \`bellows rollback ${own}\`.`
    : `Start it again with \`bellows up ${own}\`, or take it out of \`schemas\`.`;
  return { code: "step_failed", message: gate ? `It waits at its own ${gate} gate.` : "It is rolled back.", hint };
}

/** One error for the schemas that hold the plan up. */
export function errorOf(id: string, stuck: readonly Tenant[]): ErrorReport | null {
  const errors = stuck.map((tenant) => {
    const { code, message, hint } = inUsersWords(tenant.error ?? whyAstray(id, tenant), id, tenant.name);
    return { code, hint, line: `${tenant.name === SHARED ? "The changes that run once" : tenant.name}: ${message}` };
  });
  const [first] = errors;
  if (!first) return null;
  const count = stuck.filter(({ name }) => name !== SHARED).length;
  const where = count === 0 ? "" : ` in ${count === 1 ? "1 schema" : `${count} schemas`}`;
  const more =
    errors.length > NAMED ? [`And ${errors.length - NAMED} more, which \`bellows status ${id} --json\` lists.`] : [];
  const lines = [`Plan ${id} cannot go on${where}.`, ...errors.slice(0, NAMED).map(({ line }) => line), ...more];
  const { code, hint } = errors.find((each) => each.code !== "lock_timeout") ?? first;
  return { code, message: lines.join("\n  "), hint };
}
