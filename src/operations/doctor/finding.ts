import type { DoctorFinding } from "./reports.js";

export type Finding = Omit<DoctorFinding, "check">;

export const fine = (message: string): Finding => ({ level: "ok", message, hint: null });
export const advice = (message: string, hint: string): Finding => ({ level: "advice", message, hint });
export const problem = (message: string, hint: string): Finding => ({ level: "problem", message, hint });

export function orFine(findings: readonly Finding[], message: string): Finding[] {
  return findings.length > 0 ? [...findings] : [fine(message)];
}
