import type { DoctorFinding, DoctorReport } from "../../operations/doctor/reports.js";
import { type Color, paint } from "../output.js";
import { indent, plural } from "./format.js";

const MARKS: Readonly<Record<DoctorFinding["level"], readonly [Color, string]>> = {
  ok: ["green", "✓"],
  advice: ["yellow", "!"],
  problem: ["red", "✗"],
};

export function doctorView({ ok, findings }: DoctorReport): string[] {
  const width = Math.max(...findings.map(({ check }) => check.length));
  const lines = findings.map(({ check, level, message, hint }) => {
    const [color, mark] = MARKS[level];
    const text = indent(hint ? `${message}\n${paint("dim", hint)}` : message, width + 4).trimStart();
    return `${paint(color, mark)} ${paint("bold", check.padEnd(width))}  ${text}`;
  });
  const problems = findings.filter(({ level }) => level === "problem").length;
  return [...lines, "", ok ? "No problem found." : `${plural(problems, "problem")} found.`];
}
