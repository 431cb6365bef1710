// The steps of a plan with `schemas`: the gates that its schemas share, and a step for each phase that they go through.
import { GATE_MEANINGS, type Gate, PHASES, type Phase } from "../../plan/lifecycle.js";
import type { Step } from "../../plan/step.js";
import { gateOf } from "../../store/stored-plan.js";

function inEachSchema(phase: Phase, remains: readonly string[] = []): Step {
  const task = (title: string) => ({ kind: "statement", title, sql: "" }) as const;
  return {
    ...task(`Take every schema through ${phase}`),
    phase,
    undo: [task("Take every schema back")],
    ...(remains.length > 0 && { remains: [...new Set(remains)].join(" ") }),
  };
}

/** From the steps of a sample. A gate keeps the sample's old shapes only to show that it has some. */
export function commonSteps(sample: readonly Step[]): Step[] {
  const steps = PHASES.flatMap((phase) => {
    const own = sample.filter((step) => step.phase === phase);
    const remains = own.flatMap((step) => step.remains ?? []);
    return own.length > 0 ? [...own.filter(gateOf).slice(-1), inEachSchema(phase, remains)] : [];
  });
  // Every schema is started, and the list is read, in a step.
  return steps[0]?.kind === "statement" ? steps : [inEachSchema("expand"), ...steps];
}

/** Adds a gate that the sample did not have, somewhere after the cursor. */
export function withGate(steps: readonly Step[], cursor: number, gate: Gate): readonly Step[] {
  if (gate === "revert" || steps.some((step) => gateOf(step) === gate)) return steps;
  const later = steps.findIndex(({ phase }, at) => at > cursor && PHASES.indexOf(phase) >= PHASES.indexOf(gate));
  const wait: Step = { kind: "gate", gate, phase: gate, title: `Wait until ${GATE_MEANINGS[gate]}` };
  return steps.toSpliced(later < 0 ? steps.length : later, 0, wait, inEachSchema(gate));
}
