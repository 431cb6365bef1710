// Why a plan does not move, and what else about it needs a person.
import { several } from "../../engine/gates/evidence/words.js";
import type { PlanStatus } from "../../engine/reports.js";
import { GATE_MEANINGS } from "../../plan/lifecycle.js";
import type { Card, Concern, Notice, Standing, Work } from "./page/model.js";

export function gateView({ gate, undoing }: PlanStatus): Card["gate"] {
  return gate && { name: gate, meaning: GATE_MEANINGS[undoing && gate === "switch-reads" ? "revert" : gate] };
}

export function standingOf({ state, approved, auto, holding }: PlanStatus): Standing {
  if (state === "waiting") return approved ? "approved" : auto ? "automatic" : "waiting";
  return state === "running" && holding ? "holding" : state;
}

/** A worker that attends to a backfill reads the database's health twice a second. */
function lacksWorker(status: PlanStatus, work: Work | null): boolean {
  if (standingOf(status) !== "running" || status.health || !work?.isUnderWay) return false;
  return !work.ranges.some(({ state }) => state === "active");
}

function gateNotice(status: PlanStatus, { name, meaning }: NonNullable<Card["gate"]>): Notice {
  const standing = standingOf(status);
  if (status.approved) {
    const text = "The next command, or a deploy hook, passes it.";
    return { tone: "good", standing, title: `The ${name} gate is approved`, text };
  }
  const advice = status.auto ? "A worker passes it once its conditions hold." : `Approve it when ${meaning}.`;
  const obstacles = status.evidence?.obstacles ?? [];
  const title = obstacles.length > 0 ? `The ${name} gate is shut` : `Waiting at the ${name} gate`;
  return { tone: "warn", standing, title, text: [...obstacles, advice].join("\n") };
}

function stateNotice(status: PlanStatus, work: Work | null): Notice | null {
  const { state, error, holding } = status;
  const gate = gateView(status);
  if (error) {
    const text = `${error.message}\n${error.hint}`;
    return { tone: "bad", standing: "failed", title: `Failed with ${error.code}`, text };
  }
  if (gate) return gateNotice(status, gate);
  if (state === "paused") {
    return { tone: "warn", standing: "paused", title: "Paused", text: "No batch or step runs until it is resumed." };
  }
  if (holding) {
    const text = `${holding.reason}\nThe workers go on by themselves once that has passed.`;
    return { tone: "warn", standing: "holding", title: "Holding back", text, since: holding.since };
  }
  if (!lacksWorker(status, work)) return null;
  const text = "Start `bellows worker`, or run the next command.";
  return { tone: "warn", standing: "no-worker", title: "No worker is on it", text };
}

function fileNotice({ fileProblem }: PlanStatus): Notice | null {
  if (!fileProblem) return null;
  const text = `${fileProblem.message}\n${fileProblem.hint}`;
  return { tone: "warn", standing: "file-problem", title: "Its file has a problem", text };
}

function waitNotice({ waitsFor }: PlanStatus): Notice | null {
  return waitsFor?.length ? { tone: "idle", title: "Other plans go first", text: waitsFor.join(", ") } : null;
}

export function noticesOf(status: PlanStatus, work: Work | null): Notice[] {
  const [own, file] = [stateNotice(status, work), fileNotice(status)];
  return [...(status.error ? [own, file] : [file, own]), waitNotice(status)].filter((notice) => notice !== null);
}

export function concernsOf(status: PlanStatus, work: Work | null): Concern[] {
  const { state, schemas = [], next } = status;
  const failed = schemas.filter((schema) => schema.state === "failed").length;
  const concerns: Concern[] = [];
  // A plan keeps its state while one of its schemas fails.
  if (state !== "failed" && (failed > 0 || status.error)) {
    concerns.push({ standing: "failed", text: failed > 0 ? `${several(failed, "schema")} failed` : "failed" });
  } else if (state === "done" && schemas.length > 0 && next) {
    concerns.push({ standing: "schemas-behind", text: "not in every schema" });
  }
  if (status.fileProblem) concerns.push({ standing: "file-problem", text: "file problem" });
  if (lacksWorker(status, work)) concerns.push({ standing: "no-worker", text: "no worker" });
  return concerns;
}
