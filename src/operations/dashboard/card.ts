// One plan, as the page shows it.
import type { PlanStatus } from "../../engine/reports.js";
import { isInFlight, type State } from "../../plan/lifecycle.js";
import { gateOf, type StoredPlan, stepsOf } from "../../store/stored-plan.js";
import { evidenceFindings, healthFindings } from "./findings.js";
import { concernsOf, gateView, noticesOf, standingOf } from "./notices.js";
import type { Action, Card, Place, Schemas, Stop, Tone, Work } from "./page/model.js";
import { summarizeSchemas } from "./schemas.js";

const TONES: Readonly<Record<State, Tone>> = {
  pending: "idle",
  running: "busy",
  waiting: "warn",
  paused: "warn",
  failed: "bad",
  done: "good",
  "rolled-back": "idle",
  skipped: "idle",
};

/** Where the steps from `first` to `last` stand. */
export function placeOf({ cursor, state }: StoredPlan, first: number, last: number = first): Place {
  if (state === "skipped" || first > cursor) return "ahead";
  return last < cursor ? "done" : "current";
}

/** In running order, so a rollback's phases read backwards. */
function trackOf(plan: StoredPlan): Stop[] {
  if (plan.state === "rolled-back" || plan.state === "skipped") return [];
  const stops: { phase: string; gate: Stop["gate"]; first: number; last: number }[] = [];
  for (const [at, step] of stepsOf(plan).entries()) {
    const [name, stop] = [gateOf(step), stops.at(-1)];
    if (name) stops.push({ phase: step.phase, gate: { name, place: placeOf(plan, at) }, first: at + 1, last: at });
    else if (stop?.phase === step.phase) stop.last = at;
    else stops.push({ phase: step.phase, gate: null, first: at, last: at });
  }
  return stops.map(({ phase, gate, first, last }, at) => {
    // Before its gate, a rollback restores the state in which both releases work.
    const back = stops[at + 1]?.gate?.name === "revert" ? "restore" : `undo ${phase}`;
    return { phase: plan.rollbackSteps ? back : phase, gate, place: placeOf(plan, first, last) };
  });
}

function situationOf({ state, phase, gate, approved, holding, undoing, rollingBack }: PlanStatus): string {
  const direction = undoing ? ", being undone" : rollingBack ? ", rolling back" : "";
  if (gate) return `${approved ? "approved" : "waiting"} at ${gate}${direction}`;
  return `${holding ? "holding back" : state}${isInFlight(state) && phase ? ` in ${phase}` : ""}${direction}`;
}

function actionsOf({ state, approved }: PlanStatus): Action[] {
  if (state === "waiting") return approved ? ["pause"] : ["pause", "approve"];
  if (state === "running") return ["pause"];
  return state === "paused" ? ["resume"] : [];
}

function movesOf({ counts, lists }: Schemas): unknown[] {
  return [...counts.map(({ state, count }) => state + count), ...lists.map(({ named }) => named[0]?.phase)];
}

export function cardOf(status: PlanStatus, plan: StoredPlan | undefined, work: Work | null, revision: string): Card {
  const { id, description, state, evidence, health, next } = status;
  const schemas = summarizeSchemas(status);
  return {
    id,
    description,
    group: isInFlight(state) ? "flight" : state === "pending" ? "pending" : "finished",
    tone: status.holding ? "warn" : TONES[state],
    situation: situationOf(status),
    standing: standingOf(status),
    concerns: concernsOf(status, work),
    track: plan ? trackOf(plan) : [],
    step: isInFlight(state) && !status.gate ? status.step : null,
    notices: noticesOf(status, work),
    gate: gateView(status),
    evidence: evidence && { at: evidence.at, findings: evidenceFindings(evidence) },
    health: health ? healthFindings(health) : [],
    schemas,
    work,
    next,
    actions: actionsOf(status),
    // Its schemas move while the plan itself stands still.
    revision: [revision, ...(schemas ? movesOf(schemas) : [])].join(":"),
  };
}
