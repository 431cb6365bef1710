// A plan's own questions to the database: `when` and `verify`. Neither can write.

import { refusal } from "../errors.js";
import type { Plan } from "../plan/schema.js";
import { ASSERTION_STATE, type Program, type Step } from "../plan/step.js";
import { ownerOf, schemaOf } from "../plan/tenants.js";
import { readSearchPath, searchPathSetting, searchPathWith } from "../postgres/catalog/read.js";
import type { Database } from "../postgres/connection/database.js";
import { describeError, isConnectionLost, sqlState } from "../postgres/connection/pg-error.js";
import { isTrue } from "../postgres/sql/condition.js";
import { loadParser } from "../postgres/sql/parser.js";
import { dollarQuoted, literal } from "../postgres/sql/quote.js";

const TITLE = "Check the plan's assertions";

type Settings = Program["settings"];

/** The answer, or the server's complaint about the SQL. */
export async function ask(
  db: Database,
  source: string,
  settings: Settings,
): Promise<boolean | { readonly fault: unknown }> {
  await loadParser();
  const sql = `select ${isTrue(source)} as holds`;
  try {
    return await db.transaction(async (tx) => {
      await tx.setLocal({ ...settings, transaction_read_only: "on" });
      return (await tx.query<{ holds: boolean }>(sql))[0]?.holds === true;
    });
  } catch (fault) {
    if (sqlState(fault) === undefined || isConnectionLost(fault)) throw fault;
    return { fault };
  }
}

/** The settings under which a question finds this schema's objects first. */
export async function settingsIn(db: Database, schema: string | undefined): Promise<Settings> {
  return schema ? { search_path: searchPathSetting(searchPathWith(schema, await db.session(readSearchPath))) } : {};
}

export async function isWanted(db: Database, id: string, { when }: Plan): Promise<boolean> {
  const answer = when === undefined || (await ask(db, when, await settingsIn(db, schemaOf(id))));
  if (typeof answer === "boolean") return answer;
  throw refusal(
    `\`when\` of plan ${ownerOf(id)} does not work${schemaOf(id) ? ` in ${schemaOf(id)}` : ""}: ${describeError(answer.fault)}.`,
    "Correct it in the plan.",
  );
}

/** Once `switched`, an assertion that names the old shape no longer applies. */
export async function failedAssertions(
  db: Database,
  plan: Plan,
  settings: Settings,
  switched: boolean,
): Promise<string[]> {
  const problems: string[] = [];
  for (const { name, sql } of plan.verify ?? []) {
    const answer = await ask(db, sql, settings);
    if (answer === false) problems.push(`The assertion "${name}" does not hold.`);
    if (typeof answer === "boolean" || (switched && ["42703", "42P01"].includes(sqlState(answer.fault) ?? "")))
      continue;
    problems.push(`The assertion "${name}" does not work: ${describeError(answer.fault)}.`);
  }
  return problems;
}

function assertionStep({ verify = [] }: Plan): Step {
  const checks = verify.map(({ name, sql }) => {
    const subject = literal(`The assertion "${name}"`);
    return `  begin
    execute ${literal(`select ${isTrue(sql)}`)} into holds;
    if not holds then problems := problems || (${subject} || ' does not hold.'); end if;
  exception when syntax_error_or_access_rule_violation or data_exception or cardinality_violation or read_only_sql_transaction then
    problems := problems || (${subject} || ' does not work: ' || sqlerrm || '.');
  end;`;
  });
  const body = `declare holds boolean; problems text[] := '{}';
begin
  set local transaction_read_only = on;
${checks.join("\n")}
  if problems <> '{}' then
    raise exception using errcode = '${ASSERTION_STATE}', message = array_to_string(problems, ' ');
  end if;
end`;
  return { kind: "statement", phase: "verify", title: TITLE, sql: `do ${dollarQuoted(body)}` };
}

/** The assertions are the last step before `switch-reads`. */
export function withAssertions(program: Program, plan: Plan): Program {
  if (!plan.verify?.length) return program;
  return { ...program, steps: beforeSwitch(program.steps, [assertionStep(plan)]) };
}

export function beforeSwitch(steps: readonly Step[], added: readonly Step[]): Step[] {
  const at = steps.findIndex(({ phase }) => phase === "switch-reads" || phase === "contract");
  return steps.toSpliced(at < 0 ? steps.length : at, 0, ...added);
}

/** A wrong assertion can be corrected while its plan is in flight. No step moves. */
export async function withEditedAssertions(program: Program, plan: Plan): Promise<Program> {
  await loadParser();
  return { ...program, steps: program.steps.map((step) => (step.title === TITLE ? assertionStep(plan) : step)) };
}
