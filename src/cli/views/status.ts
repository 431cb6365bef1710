import { evidenceLines } from "../../engine/gates/evidence/words.js";
import type { Evidence, PlanStatus, Progress, StatusReport } from "../../engine/reports.js";
import { GATE_MEANINGS, isInFlight, type State } from "../../plan/lifecycle.js";
import { findings } from "../../store/health-reports.js";
import { type Color, paint } from "../output.js";
import { bar, blocks, indent, rowsOf } from "./format.js";
import { schemaLines } from "./schemas.js";

const MARKS: Readonly<Record<State, readonly [Color, string]>> = {
  pending: ["dim", "○"],
  running: ["cyan", "▸"],
  waiting: ["yellow", "◆"],
  paused: ["yellow", "‖"],
  failed: ["red", "✗"],
  done: ["green", "✓"],
  "rolled-back": ["dim", "↩"],
  skipped: ["dim", "–"],
};

const MOST_KEPT = 20;

function marked(state: State, text: string): string {
  const [color, mark] = MARKS[state];
  return paint(color, `${mark} ${text}`);
}

/** The plan's phases on one line, each marked as done, current or ahead. */
export function phaseTrack(plan: PlanStatus): string {
  const current = plan.phases.indexOf(plan.phases.find((phase) => phase === plan.gate) ?? plan.phase ?? "expand");
  const ahead = plan.rollingBack && !plan.undoing ? "rolled-back" : "pending";
  return plan.phases
    .map((phase, at) => marked(at < current ? "done" : at > current ? ahead : plan.state, phase))
    .join("  ");
}

/** The rows that the plan is going through now. */
export function currentProgress(plan: PlanStatus): Progress | null {
  return plan.verification ?? (plan.phase === "backfill" && (plan.undoing || !plan.rollingBack) ? plan.progress : null);
}

export function holdLine({ holding }: PlanStatus): string[] {
  return holding ? [paint("yellow", `Holding back: ${holding.reason}`)] : [];
}

function steering(plan: PlanStatus): string[] {
  const limits: Readonly<Record<string, unknown>> = plan.limits ?? {};
  const tuned = plan.tuned.map((name) => `${name} ${limits[name] ?? (name === "batchSize" ? "auto" : "off")}`);
  return [
    ...holdLine(plan),
    ...(plan.health ? findings(plan.health, "unknown").map((finding) => `Unknown: ${finding}`) : []),
    ...(tuned.length > 0 ? [`Tuned: ${tuned.join(", ")}`] : []),
  ];
}

function evidenceBlock(evidence: Evidence): string[] {
  const lines = evidenceLines(evidence).map((line) => indent(line, 2));
  return lines.length > 0 ? [`Evidence at ${evidence.at.replace("T", " ").replace(/\.\d+/, "")}:`, ...lines] : [];
}

function situation(plan: PlanStatus): string {
  const direction = plan.undoing ? ", being undone" : plan.rollingBack ? ", rolling back" : "";
  if (plan.gate) return `waiting at ${plan.gate}${plan.approved ? ", approved" : ""}${direction}`;
  return `${plan.state}${isInFlight(plan.state) && plan.phase ? ` in ${plan.phase}` : ""}${direction}`;
}

function details(plan: PlanStatus): string[] {
  const progress = currentProgress(plan);
  const lines = plan.description ? [paint("dim", plan.description)] : [];
  lines.push(phaseTrack(plan));
  if (plan.step && !plan.gate) lines.push(plan.step);
  lines.push(...schemaLines(plan));
  if (progress) lines.push(`${bar(progress)} ${rowsOf(progress)}`);
  const { queue } = plan;
  if (queue) lines.push(`Jobs: ${queue.waiting} waiting, ${queue.active} active, ${queue.retrying} retrying`);
  lines.push(...steering(plan));
  if (plan.gate && !plan.approved) {
    const meaning = GATE_MEANINGS[plan.undoing && plan.gate === "switch-reads" ? "revert" : plan.gate];
    lines.push(
      plan.auto ? "A worker or `bellows up` passes this gate once its conditions hold." : `Approve when ${meaning}.`,
    );
  }
  if (plan.drift.length > 0) {
    const more = plan.drift.length > 8 ? [`And ${plan.drift.length - 8} more.`] : [];
    lines.push(paint("yellow", "The schema has drifted. `bellows up` or a worker follows it where that is possible."));
    lines.push(...[...plan.drift.slice(0, 8), ...more].map((line) => indent(line, 2)));
  }
  if (plan.evidence) lines.push(...evidenceBlock(plan.evidence));
  if (plan.error) lines.push(paint("red", plan.error.message), plan.error.hint);
  return lines;
}

/** A plan that is over is one line, unless one of its schemas needs something. */
function atRest(plan: PlanStatus): string[] {
  if (plan.state !== "done" || !plan.next) return [];
  return [...schemaLines(plan), ...(plan.error ? [paint("red", plan.error.message), plan.error.hint] : [])];
}

function planBlock(plan: PlanStatus, width: number, withNext: boolean): string[] {
  const [color, mark] = MARKS[plan.state];
  const lines = isInFlight(plan.state) ? details(plan) : atRest(plan);
  lines.push(
    ...plan.kept.slice(0, MOST_KEPT).map(({ from, table }) => `What was written to ${from} is kept in ${table}.`),
  );
  if (plan.kept.length > MOST_KEPT) lines.push(`And ${plan.kept.length - MOST_KEPT} more, which --json lists.`);
  if (plan.waitsFor?.length) lines.push(`Waits for ${plan.waitsFor.join(", ")}`);
  if (plan.fileProblem) lines.push(paint("red", plan.fileProblem.message), plan.fileProblem.hint);
  if (plan.next && withNext) lines.push(`Next: ${paint("bold", plan.next)}`);
  const head = `${paint(color, mark)} ${paint("bold", plan.id.padEnd(width))}  ${paint(color, situation(plan))}`;
  return [head, ...lines.map((line) => indent(line, 2))];
}

export function statusView({ plans }: StatusReport): string[] {
  if (plans.length === 0) return ["There are no plans to show. Write one with: bellows new NAME"];
  const width = Math.max(...plans.map(({ id }) => id.length));
  const firstPending = plans.find(({ state }) => state === "pending");
  return blocks(plans.map((plan) => planBlock(plan, width, plan.state !== "pending" || plan === firstPending)));
}
