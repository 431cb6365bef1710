// A plan as one migration, so that it goes through the same rules as an SQL file.
import { messageOf, refusal } from "../../errors.js";
import type { Change, ChangeOf } from "../../plan/change-schema.js";
import type { Hazard, HazardCode } from "../../plan/hazard-codes.js";
import { PHASES, type Phase } from "../../plan/lifecycle.js";
import type { Plan } from "../../plan/schema.js";
import { parseStatements, type Statement } from "../../postgres/sql/parser.js";
import { idents } from "../../postgres/sql/quote.js";
import { runsAlone, splitStatements } from "../../postgres/sql/statements.js";
import type { Migration } from "./hazards.js";
import { plainSql } from "./plain-sql.js";

export type Script = readonly (Migration[number] & { readonly change: Change })[];

/** What is left to say of a change that Bellows runs in its safe form. */
const OF_DESIGN: readonly HazardCode[] = [
  "foreign-key-no-index",
  "foreign-key-no-delete-rule",
  "numeric-no-precision",
  "irreversible",
];

const phaseOf = (change: Change): Phase => (change.op === "sql" ? change.phase : undefined) ?? "expand";

/** With the transactions that it runs in. The changes of the last two phases share one. */
function asItRuns(change: ChangeOf<"sql">, searchPath: readonly string[]): Statement[] {
  const merged = change.phase === "switch-reads" || change.phase === "contract";
  const [begin, commit] = [parseStatements("begin"), parseStatements("commit")];
  const path = change.schema === undefined ? "" : `set search_path = ${idents([change.schema, ...searchPath])}`;
  const body = splitStatements(change.up, "up").flatMap((each) => {
    if (runsAlone(each.node)) return [...commit, each, ...begin];
    return "AlterEnumStmt" in each.node && !merged ? [each, ...commit, ...begin] : [each];
  });
  return [
    ...parseStatements(path),
    ...begin,
    ...body,
    ...(merged ? [] : commit),
    ...parseStatements("reset search_path"),
  ];
}

function statementsOf(change: Change, searchPath: readonly string[]): Statement[] {
  if (change.op === "sql") return asItRuns(change, searchPath);
  try {
    return plainSql(change).flatMap(parseStatements);
  } catch (error) {
    throw refusal(
      `The SQL in a \`${change.op}\` change does not parse: ${messageOf(error)}.`,
      "Correct it in the plan.",
    );
  }
}

/** Renames, drops and new types take effect after the `sql` changes of the phases before theirs. */
function rankOf(change: Change): number {
  const late = ["renameColumn", "renameTable", "changeColumnType", "dropColumn", "dropTable"].includes(change.op);
  return PHASES.indexOf(late ? "switch-reads" : phaseOf(change));
}

export function scriptOf({ changes }: Pick<Plan, "changes">, searchPath: readonly string[] = ["public"]): Script {
  return changes
    .toSorted((one, other) => rankOf(one) - rankOf(other))
    .flatMap((change) => statementsOf(change, searchPath).map((each) => ({ ...each, change, phase: phaseOf(change) })));
}

export interface PlanHazard {
  readonly hazard: Hazard;
  readonly change: Change;
  /** The statement, in an `sql` change. */
  readonly sql: string | undefined;
  readonly accepted: boolean;
}

export function attribute(
  { archive }: Pick<Plan, "archive">,
  script: Script,
  hazards: readonly Hazard[],
): PlanHazard[] {
  return hazards.flatMap((hazard): PlanHazard[] => {
    const statement = script[hazard.statement];
    if (!statement) return [];
    const { change, text } = statement;
    if (change.op === "sql")
      return [{ hazard, change, sql: text, accepted: change.allow?.includes(hazard.code) ?? false }];
    const archived = archive && hazard.code === "irreversible" && change.op !== "addEnumValue";
    return OF_DESIGN.includes(hazard.code) && !archived ? [{ hazard, change, sql: undefined, accepted: false }] : [];
  });
}
