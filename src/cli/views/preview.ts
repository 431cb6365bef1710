import type { PhasePreview, PlanPreview, PreviewReport, SchemaGroup, StepPreview } from "../../engine/reports.js";
import { GATE_MEANINGS } from "../../plan/lifecycle.js";
import { paint } from "../output.js";
import { blocks, indent, plural } from "./format.js";
import { someOf } from "./schemas.js";

const SQL_WIDTH = 110;

/** Trigger bodies run to hundreds of lines, and would bury the locks and gates. */
function shorten(sql: string): string {
  const line = sql.replace(/\s*\n\s*/g, " ");
  return line.length > SQL_WIDTH ? `${line.slice(0, SQL_WIDTH)}…` : line;
}

function stepLines(step: StepPreview, full: boolean): string[] {
  const statements = step.sql.map((sql) => sql.trim().replace(/;?$/, ";"));
  const rows = step.rows === null ? "" : paint("cyan", ` (about ${plural(step.rows, "row")})`);
  return [
    `    • ${step.title}${rows}`,
    ...step.locks.map((lock) => `      ${paint("yellow", `lock: ${lock}`)}`),
    ...statements.map((sql) => paint("dim", indent(full ? sql : shorten(sql), 6))),
  ];
}

function phaseLines({ phase, gate, steps }: PhasePreview, full: boolean): string[] {
  const gateLines = gate ? ["", paint("yellow", `  ◆ Gate ${gate}: approve when ${GATE_MEANINGS[gate]}`)] : [];
  return [
    ...gateLines,
    "",
    `  ${paint("bold", paint("cyan", phase))}`,
    ...steps.flatMap((step) => stepLines(step, full)),
  ];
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
  const closing = `Nothing was changed.${full ? "" : " Add --full to see long statements whole."}`;
  return [...blocks(plans.map((plan) => planLines(plan, full))), "", closing];
}
