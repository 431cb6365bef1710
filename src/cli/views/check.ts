import type { CheckFinding, CheckReport } from "../../authoring/check/reports.js";
import { paint } from "../output.js";
import { count, indent, plural } from "./format.js";

function summary({ files, findings, accepted, errors, database }: CheckReport): string {
  if (files + errors.length === 0) return "There are no plans to check. To check SQL, name its files, or - for stdin.";
  const unsafe = findings.filter(({ level }) => level === "unsafe").length;
  const counts = { unsafe, advice: findings.length - unsafe, accepted: accepted.length, unreadable: errors.length };
  const parts = Object.entries(counts).flatMap(([kind, amount]) => (amount > 0 ? [`${count(amount)} ${kind}`] : []));
  return `Checked ${plural(files, "file")} ${database ? "against the" : "without a"} database: ${parts.join(", ") || "no hazard"}.`;
}

function findingView({ file, line, level, hazard, message, safe }: CheckFinding): string[] {
  const heading = `${paint("bold", `${file}:${line}`)}: ${paint(level === "unsafe" ? "red" : "yellow", level)} ${hazard}`;
  return [heading, indent(message, 2), indent(`${paint("green", "Safe form:")} ${safe}`, 2), ""];
}

export function checkView(report: CheckReport): string[] {
  const errors = report.errors.flatMap(({ message, hint }) => [
    `${paint("red", "Error:")} ${message}`,
    indent(hint, 2),
    "",
  ]);
  return [...report.findings.flatMap(findingView), ...errors, summary(report)];
}

/** A workflow command ends at a line break, and its properties at a comma or a colon. */
function annotation(kind: "error" | "warning", properties: Record<string, string | number>, text: string): string {
  const list = Object.entries(properties).map(
    ([key, value]) => `${key}=${String(value).replace(/[%\r\n:,]/g, encodeURIComponent)}`,
  );
  return `::${kind} ${list.join(",")}::${text.replace(/[%\r\n]/g, encodeURIComponent)}`;
}

export function githubView(report: CheckReport): string[] {
  return [
    ...report.findings.map(({ file, line, level, hazard, message, safe }) =>
      annotation(
        level === "unsafe" ? "error" : "warning",
        { file, line, title: hazard },
        `${message}\nSafe form: ${safe}`,
      ),
    ),
    ...report.errors.map(({ file, code, message, hint }) =>
      annotation("error", { file, title: code }, `${message}\n${hint}`),
    ),
    summary(report),
  ];
}
