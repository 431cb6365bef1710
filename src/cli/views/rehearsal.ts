import type {
  CopyReport,
  Estimate,
  LockTaken,
  PlanRehearsal,
  RehearsalReport,
  RollbackFinding,
  SchemaSample,
} from "../../authoring/rehearse/reports.js";
import { paint } from "../output.js";
import { count, duration, indent, plural } from "./format.js";
import { badRowLines } from "./verify.js";

const SERVERS = { source: "the source's server", scratch: "the scratch server", embedded: "an embedded server" };
const OUTCOMES = {
  passed: `${paint("green", "✓")} %: forward, back and forward`,
  failed: `${paint("red", "✗")} %: failed`,
  skipped: "- %: skipped, since its `when` is false on the copy",
  "not-run": "- %: not run, since an earlier plan did not get to its end",
};

const time = (ms: number): string => (ms < 1000 ? `${ms < 10 ? ms : Math.round(ms)} ms` : duration(ms));
const warning = (text: string): string => `${paint("yellow", "Warning:")} ${text}`;
const under = (lines: readonly string[]): string[] => lines.map((line) => indent(line, 2));

function copyLines({ server, template, tables, warnings }: CopyReport): string[] {
  const sampled = tables.filter(({ copiedRows, sourceRows }) => copiedRows < sourceRows);
  const what =
    template === null
      ? `the schema and ${sampled.length > 0 ? "a sample of the" : "all"} rows`
      : `the template ${template}`;
  return [`Rehearsed on a copy of ${what}, on ${SERVERS[server]}. The source was only read.`, ...warnings.map(warning)];
}

/** The second way forward repeats the first, up to `contract`. */
function lockLines(all: readonly LockTaken[]): string[] {
  const isRepeat = (lock: LockTaken): boolean =>
    lock.leg === "forward-again" && all.some(({ leg, step }) => leg === "forward" && step === lock.step);
  const locks = all.filter((lock) => !isRepeat(lock));
  if (locks.length === 0) return [];
  const rows = locks.map(({ leg, step, table, mode, blocks, heldMs, growsWithTable }) => {
    const effect =
      blocks === "nothing"
        ? ""
        : `, blocks ${blocks}${growsWithTable ? paint("red", " while it reads every row") : ""}`;
    return `${(leg === "back" ? "back" : "forward").padEnd(7)} ${time(heldMs).padStart(7)}  ${mode} on ${table}${effect}  ${paint("dim", `(${step})`)}`;
  });
  return ["Locks, and how long they were held:", ...under(rows)];
}

function failureLines({ error, badRowCount, badRows }: PlanRehearsal, copy: CopyReport | null): string[] {
  if (!error) return [];
  if (badRowCount === 0)
    return [`${error.leg === "forward-again" ? "On the second way forward: " : ""}${error.message}`, error.hint];
  const size = copy?.tables.find(({ table }) => table === badRows[0]?.table);
  const scaled =
    size && size.copiedRows < size.sourceRows
      ? ` of ${count(size.copiedRows)} sampled, so perhaps ${count((badRowCount * size.sourceRows) / size.copiedRows)} in all`
      : "";
  const rows = badRowLines(badRows);
  if (badRowCount > badRows.length) rows.push(`and ${count(badRowCount - badRows.length)} more`);
  return [`Rows that will not convert: ${count(badRowCount)}${scaled}`, ...under(rows), error.hint];
}

function rollbackLines({ schemaRestored, missing, extra, error }: RollbackFinding): string[] {
  if (schemaRestored) return ["Rollback restored the schema."];
  if (error?.code === "plan_refused") return [`${paint("red", "Rollback was refused:")} ${error.message}`];
  const differences = [...missing.map((fact) => `missing: ${fact}`), ...extra.map((fact) => `left over: ${fact}`)];
  return [
    paint("red", "Rollback did not restore the schema:"),
    ...under([...(error ? [error.message] : []), ...differences]),
  ];
}

function estimateLines({ totalMs, steps }: Estimate, isSample: boolean): string[] {
  const rows = steps.map(
    ({ step, estimatedMs, sourceRows, copiedRows }) =>
      `${time(estimatedMs).padStart(7)}  ${step} (${plural(sourceRows, "row")}, measured on ${count(copiedRows)})`,
  );
  return [
    `Estimated time on the full tables${isSample ? " of these schemas" : ""}, without the gates: ${time(totalMs)}`,
    ...under(rows),
  ];
}

function sampleLine({ total, taken }: SchemaSample): string {
  return `In ${taken.length} of ${plural(total, "schema")}: ${taken.map(({ name, why }) => `${name} (${why})`).join(", ")}.`;
}

function planLines(plan: PlanRehearsal, copy: CopyReport | null): string[] {
  const { id, schemas, outcome, locks, rollback, estimate, warnings } = plan;
  const converted = estimate && estimate.steps.length > 0 ? ["Rows that will not convert: none in the copy."] : [];
  return [
    "",
    OUTCOMES[outcome].replace("%", () => paint("bold", id)),
    ...under([
      ...(schemas ? [sampleLine(schemas)] : []),
      ...lockLines(locks),
      ...converted,
      ...(rollback ? rollbackLines(rollback) : []),
      ...failureLines(plan, copy),
      ...(estimate ? estimateLines(estimate, schemas !== undefined) : []),
      ...warnings.map(warning),
    ]),
  ];
}

export function rehearsalView({ copy, appliedFirst, plans }: RehearsalReport): string[] {
  if (!copy) return ["No plan is pending, so there is nothing to rehearse."];
  return [
    ...copyLines(copy),
    ...(appliedFirst.length > 0 ? [`Applied first: ${appliedFirst.join(", ")}.`] : []),
    ...plans.flatMap((plan) => planLines(plan, copy)),
  ];
}
