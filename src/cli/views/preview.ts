import type { PhasePreview, PlanPreview, PreviewReport, StepPreview } from "../../engine/reports.js";
import { GATE_MEANINGS } from "../../plan/lifecycle.js";
import { paint } from "../output.js";
import { blocks, indent, plural } from "./format.js";

function stepLines(step: StepPreview): string[] {
  const rows = step.rows === null ? "" : paint("cyan", ` (about ${plural(step.rows, "row")})`);
  return [
    `    • ${step.title}${rows}`,
    ...step.locks.map((lock) => `      ${paint("yellow", `lock: ${lock}`)}`),
    ...step.sql.map((sql) => paint("dim", indent(sql.trim().replace(/;?$/, ";"), 6))),
  ];
}

function phaseLines({ phase, gate, steps }: PhasePreview): string[] {
  const gateLines = gate ? ["", paint("yellow", `  ◆ Gate ${gate}: approve when ${GATE_MEANINGS[gate]}`)] : [];
  return [...gateLines, "", `  ${paint("bold", paint("cyan", phase))}`, ...steps.flatMap(stepLines)];
}

function planLines(plan: PlanPreview): string[] {
  return [
    `${paint("bold", plan.id)}  ${plan.state}`,
    ...(plan.description ? [paint("dim", indent(plan.description, 2))] : []),
    ...(plan.waitsFor.length > 0 ? [`  Waits for ${plan.waitsFor.join(", ")}`] : []),
    ...plan.phases.flatMap(phaseLines),
    ...(plan.warnings.length > 0 ? [""] : []),
    ...plan.warnings.map((warning) => `  ${paint("yellow", "Warning:")} ${warning}`),
  ];
}

export function previewView({ plans }: PreviewReport): string[] {
  if (plans.length === 0) return ["No plan has work left. Write one with: bellows new NAME"];
  return [...blocks(plans.map(planLines)), "", "Nothing was changed."];
}
