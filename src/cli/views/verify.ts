import type { VerifyReport } from "../../engine/reports.js";
import { paint } from "../output.js";
import { count, plural } from "./format.js";

export function verifyView(report: VerifyReport): string[] {
  const figures = `${plural(report.rowsChecked, "row")} checked, ${count(report.badRowCount)} out of step`;
  const unlisted = report.badRowCount - report.badRows.length;
  return [
    `${report.ok ? paint("green", "✓") : paint("red", "✗")} ${paint("bold", report.id)}  ${figures}`,
    ...report.badRows.map((row) => `  ${row.table} ${row.key}: ${row.cause}`),
    ...(unlisted > 0 ? [`  and ${count(unlisted)} more`] : []),
    ...report.problems.map((problem) => `  ${paint("red", problem)}`),
  ];
}
