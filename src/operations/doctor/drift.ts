import { driftOf } from "../../engine/drift-report.js";
import { asArguments, ownerOf } from "../../plan/tenants.js";
import type { Queryable } from "../../postgres/connection/session.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { advice, type Finding, orFine, problem } from "./finding.js";

export async function checkDrift(q: Queryable, inFlight: readonly StoredPlan[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const plan of inFlight) {
    const drift = await driftOf(q, plan);
    const { error } = plan.program.watch?.obstacle ?? {};
    if (error && drift.includes(error.message)) findings.push(problem(error.message, error.hint));
    else if (drift.length > 0) {
      // Retention, and most things that are only added, put no write at risk until the plan follows.
      const isHarmless = (change: string): boolean =>
        change.startsWith("The partition ") || (change.endsWith(" added.") && !/^The (default|NOT NULL) /.test(change));
      const level = drift.every(isHarmless) ? advice : problem;
      const message = `The schema has drifted under plan ${ownerOf(plan.id)}. ${drift.slice(0, 8).join(" ")}`;
      findings.push(level(message, `Run \`bellows up ${asArguments(plan.id)}\`, which compiles the plan again.`));
    }
  }
  return orFine(findings, "No plan that waits has had its schema changed.");
}
