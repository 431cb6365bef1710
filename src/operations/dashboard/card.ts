// One plan, as the page shows it.
import type { PlanStatus } from "../../engine/reports.js";
import { GATE_MEANINGS, isInFlight, type State } from "../../plan/lifecycle.js";
import { gateOf, type StoredPlan, stepsOf } from "../../store/stored-plan.js";
import { evidenceFindings, healthFindings } from "./findings.js";
import type { Action, Card, Notice, Place, Stop, Tone, Work } from "./page/model.js";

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

function gateView({ gate, undoing }: PlanStatus): Card["gate"] {
  return gate && { name: gate, meaning: GATE_MEANINGS[undoing && gate === "switch-reads" ? "revert" : gate] };
}

function gateNotice({ approved, auto, evidence }: PlanStatus, { name, meaning }: NonNullable<Card["gate"]>): Notice {
  if (approved) {
    return {
      tone: "good",
      title: `The ${name} gate is approved`,
      text: "The next command, or a deploy hook, passes it.",
    };
  }
  const lines = [auto ? "A worker passes it once its conditions hold." : `Approve it when ${meaning}.`];
  const obstacles = evidence?.obstacles ?? [];
  const title = obstacles.length > 0 ? `The ${name} gate is shut` : `Waiting at the ${name} gate`;
  return { tone: "warn", title, text: [...obstacles, ...lines].join("\n") };
}

function noticesOf(status: PlanStatus, work: Work | null): Notice[] {
  const { state, error, holding, health } = status;
  const gate = gateView(status);
  if (error) return [{ tone: "bad", title: `Failed with ${error.code}`, text: `${error.message}\n${error.hint}` }];
  if (gate) return [gateNotice(status, gate)];
  if (state === "paused")
    return [{ tone: "warn", title: "Paused", text: "No batch or step runs until it is resumed." }];
  if (holding) {
    const text = `${holding.reason}\nThe workers go on by themselves once that has passed.`;
    return [{ tone: "warn", title: "Holding back", text, since: holding.since }];
  }
  // A worker that attends to a backfill reads the database's health twice a second.
  if (work?.isUnderWay && !health && !work.ranges.some((range) => range.state === "active")) {
    return [{ tone: "warn", title: "No worker is on it", text: "Start `bellows worker`, or run the next command." }];
  }
  return [];
}

function actionsOf({ state, approved }: PlanStatus): Action[] {
  if (state === "waiting") return approved ? ["pause"] : ["pause", "approve"];
  if (state === "running") return ["pause"];
  return state === "paused" ? ["resume"] : [];
}

export function cardOf(status: PlanStatus, plan: StoredPlan | undefined, work: Work | null, revision: string): Card {
  const { id, description, state, evidence, health, next } = status;
  return {
    id,
    description,
    group: isInFlight(state) ? "flight" : state === "pending" ? "pending" : "finished",
    tone: status.holding ? "warn" : TONES[state],
    situation: situationOf(status),
    track: plan ? trackOf(plan) : [],
    step: isInFlight(state) && !status.gate ? status.step : null,
    notices: noticesOf(status, work),
    gate: gateView(status),
    evidence: evidence && { at: evidence.at, findings: evidenceFindings(evidence) },
    health: health ? healthFindings(health) : [],
    work,
    next,
    actions: actionsOf(status),
    revision,
  };
}
