import type { BadRow, VerifyReport } from "../../engine/reports.js";
import { byCause } from "../../store/backfill-reports.js";
import { paint } from "../output.js";
import { count, plural } from "./format.js";

export function badRowLines(rows: readonly BadRow[]): string[] {
  const isOneTable = rows.every(({ table }) => table === rows[0]?.table);
  const lines = byCause(rows, ({ table, key }) => (isOneTable ? key : `${table} ${key}`));
  return isOneTable ? lines.map((line) => `${rows[0]?.table} ${line}`) : lines;
}

export function verifyView(report: VerifyReport): string[] {
  const figures = `${plural(report.rowsChecked, "row")} checked, ${count(report.badRowCount)} out of step`;
  const unlisted = report.badRowCount - report.badRows.length;
  return [
    `${report.ok ? paint("green", "✓") : paint("red", "✗")} ${paint("bold", report.id)}  ${figures}`,
    ...badRowLines(report.badRows).map((line) => `  ${line}`),
    ...(unlisted > 0 ? [`  and ${count(unlisted)} more`] : []),
    ...report.problems.map((problem) => `  ${paint("red", problem)}`),
  ];
}
