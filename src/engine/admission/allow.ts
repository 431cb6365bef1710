import { hazardsOf } from "../../compiler/hazards/hazards.js";
import { attribute, scriptOf } from "../../compiler/hazards/plan-script.js";
import { refusal } from "../../errors.js";
import type { Plan } from "../../plan/schema.js";
import type { Database } from "../../postgres/connection/database.js";
import { readFacts } from "./facts.js";

/**
 * Refuses a plan with an `sql` change whose `allow` does not name an unsafe hazard, and gives warnings of those it names.
 * Sizes do not count, or a plan that ran in development would first be refused in production.
 */
export async function requireAllowed(
  db: Database,
  id: string,
  plan: Pick<Plan, "changes" | "archive">,
): Promise<string[]> {
  if (!plan.changes.some(({ op }) => op === "sql")) return [];
  const facts = await readFacts(db, scriptOf(plan), false);
  const script = scriptOf(plan, facts.searchPath);
  const unsafe = attribute(plan, script, hazardsOf(script, facts)).filter(({ hazard }) => hazard.level === "unsafe");
  const refused = unsafe.filter(({ accepted }) => !accepted);
  if (refused.length === 0) return unsafe.map(({ hazard }) => `Allowed (${hazard.code}): ${hazard.message}`);
  const lines = refused.map(
    ({ hazard, change }) => `change ${plan.changes.indexOf(change) + 1}, ${hazard.code}: ${hazard.message}`,
  );
  const safe = [...new Set(refused.map(({ hazard }) => hazard.safe))];
  const codes = [...new Set(refused.map(({ hazard }) => `"${hazard.code}"`))].join(", ");
  throw refusal(
    [`Plan ${id} has unsafe SQL:`, ...lines].join("\n  "),
    `${safe.join("\n")}\nTo run it as it is, give the change \`allow: [${codes}]\`.`,
  );
}
