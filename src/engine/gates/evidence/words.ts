// Evidence in sentences, for errors, the history and `status`.
import type { OldShape } from "../../../plan/step.js";
import { display } from "../../../postgres/sql/quote.js";
import type { Evidence, StatementUse, Usage } from "../../../store/evidence-report.js";

export const isScaffolding = (column: string): boolean => /(^|\.)_bellows_/.test(column);

const SHOWN = 10;
const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["m", 60_000],
] as const;

export function time(ms: number): string {
  const [unit, size] = UNITS.find(([, each]) => ms >= each) ?? ["s", 1000];
  return `${Number((ms / size).toFixed(1))}${unit}`;
}

export const several = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** On one line, and without the control characters that a terminal would obey. */
export function excerpt(query: string): string {
  const line = query.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return line.length > 200 ? `${[...line].slice(0, 197).join("")}...` : line;
}

export function obstaclesOf({ soak, checks, usage }: Pick<Evidence, "soak" | "checks" | "usage">): string[] {
  const obstacles = checks
    .filter(({ holds }) => !holds)
    .map(({ name, error }) => `The check "${name}" ${error ? `does not work: ${error}` : "does not hold"}.`);
  if (soak && soak.elapsedMs < soak.requiredMs) {
    obstacles.unshift(`Its soak of ${time(soak.requiredMs)} has ${time(soak.requiredMs - soak.elapsedMs)} to go.`);
  }
  if (usage?.verdict === "seen") {
    const names = new Set(usage.statements.flatMap(({ uses }) => uses));
    const what = names.size > 0 ? [...names] : usage.writes.map(({ table }) => table);
    obstacles.push(
      `Use of the old shape was seen (${what.join(", ")}), and it must lie unused for ${time(usage.windowMs)}.`,
    );
  } else if (usage && usage.watchedMs < usage.windowMs) {
    obstacles.push(
      `The old shape must lie unused for ${time(usage.windowMs)}, and has been watched for ${time(usage.watchedMs)}.`,
    );
  }
  return obstacles;
}

/** What to do about a client that names our own columns. */
export function adviceOn(usage: Usage | null, shapes: readonly OldShape[], isSwitched: boolean): string[] {
  const uses = usage?.statements.flatMap((each) => each.uses) ?? [];
  const isNamed = ({ table, columns }: OldShape): boolean => {
    // After the switch, a hidden column can be listed under the name that it had before.
    const isRead = uses.some((use) => use.startsWith(`${display(table)}.`) && (isSwitched || isScaffolding(use)));
    const isWritten = usage?.writes.some((each) => each.table === display(table));
    return Boolean((isRead && columns?.some(isScaffolding)) || (isWritten && columns?.every(isScaffolding)));
  };
  if (!shapes.some(isNamed)) return [];
  return [
    "A running process names a column of Bellows' own, which the next phase takes away. Make the client ignore the columns that start with _bellows_ (in Rails, with ignored_columns), and restart it.",
  ];
}

function listed(statements: readonly StatementUse[]): string[] {
  const lines = statements
    .slice(0, SHOWN)
    .map(({ calls, role, query }) => `  ${several(calls, "call")} by ${role}: ${excerpt(query)}`);
  return statements.length > SHOWN
    ? [...lines, `  and ${statements.length - SHOWN} more, which status --json lists`]
    : lines;
}

/** What stands behind a verdict. */
function usageLines({ verdict, windowMs, writes, statements, stars, unknowns }: Usage): string[] {
  return [
    ...(verdict === "not-seen" ? [`Use of the old shape was not seen for ${time(windowMs)}.`] : []),
    ...listed(statements),
    ...writes.map(({ table, count }) => `  ${several(count, "write")} through the old shape of ${table}`),
    ...(stars.length > 0
      ? ["These take every column, so check that their code needs no old one:", ...listed(stars)]
      : []),
    ...unknowns.map((text) => `Unknown: ${text}`),
  ];
}

export function evidenceLines({ obstacles, usage }: Evidence): string[] {
  return [...obstacles, ...(usage ? usageLines(usage) : [])];
}
