import type { PhasePreview, PlanPreview, PreviewReport, SchemaGroup, StepPreview } from "../../engine/reports.js";
import { GATE_MEANINGS } from "../../plan/lifecycle.js";
import { paint } from "../output.js";
import { blocks, indent, plural } from "./format.js";
import { someOf } from "./schemas.js";

const SQL_WIDTH = 110;

/** The statements that change what the application sees, the most telling first. The rest guard them or serve them. */
const MAIN = [
  /^(create (unique )?index|create (table|type|view)|update|delete|drop (table|index|type))\b/i,
  /^alter (table|type) .* (add|drop|rename) (?!constraint)/is,
  /^create (or replace )?trigger/i,
  /^alter (table|type)/i,
];

const oneLine = (sql: string): string => sql.replace(/\s+/g, " ").trim();

/** The title of each step, with the phase's main statement under its own. */
function titlesWithMain({ steps }: PhasePreview): string[] {
  const all = steps.flatMap((step) => step.sql.map((sql) => ({ step, sql: oneLine(sql) })));
  const [main] = [...MAIN, /^(?!do )/i].flatMap((kind) => all.filter(({ sql }) => kind.test(sql)));
  const text = main && (main.sql.length > SQL_WIDTH ? `${main.sql.slice(0, SQL_WIDTH)}…` : main.sql);
  return steps.flatMap((step) => [titleLine(step), ...(step === main?.step ? [paint("dim", `      ${text}`)] : [])]);
}

const lockLine = (lock: string): string => `      ${paint("yellow", `lock: ${lock}`)}`;

function titleLine({ title, rows }: StepPreview): string {
  return `    • ${title}${rows === null ? "" : paint("cyan", ` (about ${plural(rows, "row")})`)}`;
}

function stepLines(step: StepPreview): string[] {
  const statements = step.sql.map((sql) => paint("dim", indent(sql.trim().replace(/;?$/, ";"), 6)));
  return [titleLine(step), ...step.locks.map(lockLine), ...statements];
}

const STRENGTH = ["row exclusive", "share update exclusive", "share row exclusive", "access exclusive"];

/** The strongest lock on each table. */
function strongestLocks({ steps }: PhasePreview): string[] {
  const parts = steps
    .flatMap(({ locks }) => locks)
    .map((lock) => ({ lock, mode: lock.slice(0, lock.indexOf(" on ")) }));
  parts.sort((one, other) => STRENGTH.indexOf(one.mode) - STRENGTH.indexOf(other.mode));
  const byTable = new Map(parts.map(({ lock, mode }) => [lock.slice(mode.length), lock]));
  return byTable.size > 0 ? [lockLine(someOf([...byTable.values()]))] : [];
}

function phaseLines(preview: PhasePreview, full: boolean): string[] {
  const { phase, gate, steps } = preview;
  const gateLines = gate ? ["", paint("yellow", `  ◆ Gate ${gate}: approve when ${GATE_MEANINGS[gate]}`)] : [];
  const name = `  ${paint("bold", paint("cyan", phase))}`;
  if (full) return [...gateLines, "", name, ...steps.flatMap(stepLines)];
  return [...gateLines, name, ...titlesWithMain(preview), ...strongestLocks(preview)];
}

function workLines({ phases, warnings }: Pick<PlanPreview, "phases" | "warnings">, full: boolean): string[] {
  return [
    ...phases.flatMap((phase) => phaseLines(phase, full)),
    ...(warnings.length > 0 ? [""] : []),
    ...warnings.map((warning) => `  ${paint("yellow", "Warning:")} ${warning}`),
  ];
}

function groupLines(group: SchemaGroup, full: boolean): string[] {
  const { names, error } = group;
  const heading = paint("bold", `  In ${plural(names.length, "schema")}: ${someOf(names)}`);
  return ["", heading, ...(error ? [paint("red", `  It will fail. ${error.message}`)] : workLines(group, full))];
}

function planLines(plan: PlanPreview, full: boolean): string[] {
  return [
    `${paint("bold", plan.id)}  ${plan.state}`,
    ...(plan.description ? [paint("dim", indent(plan.description, 2))] : []),
    ...(plan.waitsFor.length > 0 ? [`  Waits for ${plan.waitsFor.join(", ")}`] : []),
    ...(plan.schemas?.flatMap((group) => groupLines(group, full)) ?? workLines(plan, full)),
  ];
}

export function previewView({ plans }: PreviewReport, full: boolean): string[] {
  if (plans.length === 0) return ["No plan has work left. Write one with: bellows new NAME"];
  const closing = `Nothing was changed.${full ? "" : " Add --sql to see every statement."}`;
  return [...blocks(plans.map((plan) => planLines(plan, full))), "", closing];
}
