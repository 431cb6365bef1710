import { asArguments } from "../../plan/tenants.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { findNodes, loadParser, namesOf, parseStatements } from "../../postgres/sql/parser.js";
import { ident } from "../../postgres/sql/quote.js";
import { type StoredPlan, stepsOf } from "../../store/stored-plan.js";
import { type Finding, orFine, problem } from "./finding.js";

/** The schemas that hold the functions of Bellows' triggers. */
const SCHEMAS: readonly string[] = ["bellows", "bellows_archive"];

/** Goes through the steps that are done. Returns the triggers that they leave, by name, each with its table. */
function expectedTriggers(plan: StoredPlan): Map<string, string> {
  const done = stepsOf(plan).slice(0, plan.cursor);
  const expected = new Map<string, string>();
  for (const sql of done.flatMap((step) => (step.kind === "transaction" ? step.sql : []))) {
    for (const { node } of parseStatements(sql)) {
      if ("CreateTrigStmt" in node) {
        const { trigname = "", relation, funcname } = node.CreateTrigStmt;
        if (SCHEMAS.includes(namesOf(funcname)[0] ?? "")) expected.set(trigname, relation?.relname ?? "");
      } else if ("DropStmt" in node && node.DropStmt.removeType === "OBJECT_TRIGGER") {
        for (const { items } of findNodes(node, "List")) expected.delete(namesOf(items).at(-1) ?? "");
      }
    }
  }
  return expected;
}

export async function checkTriggers(q: Queryable, inFlight: readonly StoredPlan[]): Promise<Finding[]> {
  await loadParser();
  // A trigger's name holds a digest of its plan and table, so only a partition's copy shares it.
  const present = await q.query<{ name: string; table: string; enabled: string }>(
    `select tgname as name, tgrelid::regclass::text as table, tgenabled as enabled
     from pg_trigger t join pg_proc p on p.oid = tgfoid join pg_namespace n on n.oid = pronamespace
     where nspname = any ($1) order by 2, 1`,
    [SCHEMAS],
  );
  let count = 0;
  const findings: Finding[] = [];
  for (const plan of inFlight) {
    const id = asArguments(plan.id);
    const expected = expectedTriggers(plan);
    count += expected.size;
    for (const [name, table] of expected) {
      if (present.some((trigger) => trigger.name === name)) continue;
      const hint = `Writes are not kept in step. \`bellows verify ${id}\` shows the damage. Roll the plan back and run it again.`;
      findings.push(problem(`The trigger ${name} of plan ${id} is missing from ${table}.`, hint));
    }
    // A rollback's first steps still rely on triggers that the way forward made.
    const program = plan.rollbackSteps ? JSON.stringify(plan.program.steps) : "";
    for (const { name, table, enabled } of present) {
      if (enabled === "A" || !(expected.has(name) || program.includes(name))) continue;
      const state = enabled === "D" ? "is disabled" : "is no longer ENABLE ALWAYS";
      const hint = `Run: ALTER TABLE ${table} ENABLE ALWAYS TRIGGER ${ident(name)}; Then \`bellows verify ${id}\` shows the rows that it missed.`;
      findings.push(problem(`The trigger ${name} of plan ${id} on ${table} ${state}.`, hint));
    }
  }
  return orFine(findings, count > 0 ? "Every trigger of the plans in flight is on." : "No plan needs a trigger now.");
}
