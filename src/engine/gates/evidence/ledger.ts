// What the samples at one gate have shown. It is stored, so that a long window needs no process to wait through it.

import type { OldShape } from "../../../plan/step.js";
import type { Queryable } from "../../../postgres/connection/session.js";
import type { StatementUse, Usage, WriteUse } from "../../../store/evidence-report.js";
import { findHandedOn, type HandedOn, hiddenUses } from "./handed-on.js";
import { type Entry, hiddenKey, type Statistics, takeSample } from "./sample.js";
import { judgeRuns, type Run, readRuns, type SessionUse } from "./sessions.js";
import { judgeStatements } from "./statements.js";
import { excerpt, isScaffolding } from "./words.js";

type Finding =
  | ({ readonly kind: "statement" | "star" } & StatementUse)
  | ({ readonly kind: "write" } & WriteUse)
  | { readonly kind: "unknown"; readonly text: string };

/** What happened between two samples counts as having happened at the later one. */
type Sighting = Finding & { readonly key: string; readonly at: number };

interface Counts extends Omit<Statistics, "entries"> {
  readonly calls: Readonly<Record<string, number>>;
}

export interface Ledger {
  /** Every use after this time is among the sightings. */
  readonly since: number;
  readonly writes: Readonly<Record<string, number>>;
  readonly counts: Counts | null;
  readonly sightings: readonly Sighting[];
  readonly lookedAt?: number;
  readonly handedOn?: HandedOn;
}

export interface Watch {
  readonly shapes: readonly OldShape[];
  readonly windowMs: number;
  readonly now: number;
  /** The plan is past `switch-reads`, so texts with the old names are to be expected. */
  readonly isSwitched: boolean;
  /** When the plan last passed `switch-reads`, in this run or an earlier one. */
  readonly switchedAt: number | null;
  /** What the sessions were seen to run since the last look. */
  readonly runs: readonly Run[];
  /** As this gate's ledger has it, or else that of the gate before. */
  readonly handedOn: HandedOn;
}

type Found = Finding & { readonly key: string };

const unknown = (text: string): Found => ({ kind: "unknown", key: text, text });
const isUse = ({ kind }: Finding): boolean => kind === "statement" || kind === "write";

/** The entries that were called since `before`, with those calls only, and what may have been missed. */
function compare(before: Counts, now: Statistics): { readonly called: Entry[]; readonly gaps: Found[] } {
  const wasReset = now.resetAt !== before.resetAt;
  const present = new Map(now.entries.map(({ key, calls }) => [key, calls]));
  const fell = Object.entries(before.calls).some(([key, calls]) => (present.get(key) ?? 0) < calls);
  const called = now.entries.flatMap((entry) => {
    // An entry that was hidden from the last observer has no count to start from.
    if (entry.query !== null && !(entry.key in before.calls) && hiddenKey(entry.role) in before.calls) return [];
    const earlier = wasReset ? 0 : (before.calls[entry.key] ?? 0);
    const calls = entry.calls < earlier ? entry.calls : entry.calls - earlier;
    return calls > 0 ? [{ ...entry, calls }] : [];
  });
  if (!wasReset && now.evictions !== before.evictions) {
    return {
      called,
      gaps: [unknown("pg_stat_statements evicted statements within the window: raise pg_stat_statements.max.")],
    };
  }
  return { called, gaps: wasReset || fell ? [unknown("pg_stat_statements was reset within the window.")] : [] };
}

async function findInStatements(
  tx: Queryable,
  before: Counts | null,
  now: Statistics,
  watch: Watch,
  sessions: readonly SessionUse[],
): Promise<Found[]> {
  if (!before) return [unknown("pg_stat_statements could not be read for part of the window.")];
  const { called, gaps: found } = compare(before, now);
  const readable = called.flatMap(({ query, ...entry }) => (query === null ? [] : [{ ...entry, query }]));
  for (const { role } of called.filter(({ query }) => query === null)) {
    found.push(
      unknown(`The statements of the role ${role} are hidden: grant pg_read_all_stats to the role that Bellows uses.`),
    );
  }
  const judgements = await judgeStatements(tx, readable, watch.shapes);
  for (const [at, { key, query, role, calls }] of readable.entries()) {
    const { uses: named = [], stars = [], doubt, goneNames = [] } = judgements[at] ?? {};
    const uses = named.length > 0 || !watch.isSwitched ? named : hiddenUses(watch.handedOn, key, query);
    const sent = sessions.filter((each) => each.key === key);
    // For a column of ours, a session's own text is the better witness.
    const witnesses = watch.isSwitched || uses.every(isScaffolding) ? sent : [];
    const naming = witnesses.find((each) => each.uses.length > 0);
    const starred = uses.length > 0 && witnesses.every(({ takesAll }) => takesAll) ? witnesses[0] : undefined;
    if (naming) {
      found.push({ kind: "statement", key, query: naming.query, role, calls, uses: naming.uses });
    } else if (starred) {
      found.push(
        unknown(
          `pg_stat_statements cannot tell \`${excerpt(starred.query)}\` from \`${excerpt(query)}\`. Only the first was seen to run.`,
        ),
      );
    } else if (uses.length > 0) found.push({ kind: "statement", key, query, role, calls, uses });
    else if (stars.length > 0) found.push({ kind: "star", key, query, role, calls, uses: stars });
    if (doubt) found.push(unknown(`A statement ${doubt}: ${excerpt(query)}`));
    if (goneNames.length > 0 && !watch.isSwitched) {
      found.push(
        unknown(`A statement is listed under a name that is gone (${goneNames.join(", ")}): ${excerpt(query)}`),
      );
    }
  }
  if (!watch.isSwitched && (watch.switchedAt ?? 0) > now.resetAt && judgements.some(({ usesTable }) => usesTable)) {
    found.push(
      unknown(
        "The plan has switched before, so pg_stat_statements may list a statement under the other name. Reset it.",
      ),
    );
  }
  return found;
}

/** The sessions' statements that name a column of ours, and that pg_stat_statements has not already shown. */
function findInSessions(sessions: readonly SessionUse[], found: readonly Found[]): Found[] {
  return sessions
    .filter(({ key, uses }) => uses.length > 0 && !found.some((each) => each.kind === "statement" && each.key === key))
    .map(({ role, query, calls, uses }) => ({ kind: "statement", key: `${role}:${query}`, role, query, calls, uses }));
}

function added(earlier: Sighting | undefined, found: Found): Found {
  if (earlier && "calls" in earlier && "calls" in found) return { ...found, calls: earlier.calls + found.calls };
  return earlier && "count" in earlier && "count" in found ? { ...found, count: earlier.count + found.count } : found;
}

/** Takes a sample, and enters what has happened since the last one. */
export async function observe(tx: Queryable, before: Ledger | null, watch: Watch): Promise<Ledger> {
  const { now, windowMs } = watch;
  const { writes, statistics, unknowns } = await takeSample(tx, watch.shapes);
  const found = unknowns.map(unknown);
  for (const [table, count] of Object.entries(writes)) {
    // Writers that race can set the counter back, so any change is a write.
    const added = Math.abs(count - (before?.writes[table] ?? count));
    if (added > 0) found.push({ kind: "write", key: `write:${table}`, table, count: added });
  }
  if (watch.shapes.every(({ columns }) => !watch.isSwitched && columns?.every(isScaffolding)))
    found.push(unknown("No name in the database tells the old release from the new one."));
  const runs = [...watch.runs, ...(await readRuns(tx, watch.shapes))].filter(
    ({ at }) => at > (before?.lookedAt ?? now),
  );
  const sessions = await judgeRuns(tx, runs, watch.shapes);
  if (before && statistics) found.push(...(await findInStatements(tx, before.counts, statistics, watch, sessions)));
  found.push(...findInSessions(sessions, found));
  // After a switch and its rollback, the names in a text no longer mean what they say.
  const entries = statistics && (watch.switchedAt ?? 0) <= statistics.resetAt ? statistics.entries : [];
  const fresh = entries.filter(({ key }) => before?.counts?.calls[key] === undefined);
  const handedOn = { ...watch.handedOn, ...(await findHandedOn(tx, fresh, watch.shapes)) };

  const sightings = new Map<string, Sighting>();
  let since = before?.since ?? now;
  for (const sighting of before?.sightings ?? []) {
    if (sighting.at > now - windowMs) sightings.set(sighting.key, sighting);
    else if (isUse(sighting)) since = Math.max(since, sighting.at);
  }
  for (const each of found) sightings.set(each.key, { ...added(sightings.get(each.key), each), at: now });
  const calls = Object.fromEntries(statistics?.entries.map((entry) => [entry.key, entry.calls]) ?? []);
  const counts = statistics && { resetAt: statistics.resetAt, evictions: statistics.evictions, calls };
  return { since, writes, counts, sightings: [...sightings.values()], lookedAt: now, handedOn };
}

export function usageOf({ since, sightings }: Ledger, { now, windowMs }: Watch): Usage {
  const statements = (wanted: "statement" | "star"): StatementUse[] =>
    sightings
      .flatMap((each) =>
        each.kind === wanted ? [{ query: each.query, role: each.role, calls: each.calls, uses: each.uses }] : [],
      )
      .sort((left, right) => right.calls - left.calls);
  const unknowns = sightings.flatMap((each) => (each.kind === "unknown" ? [each.text] : []));
  const watchedMs = Math.floor(now - since);
  return {
    verdict: sightings.some(isUse) ? "seen" : unknowns.length > 0 || watchedMs < windowMs ? "unknown" : "not-seen",
    windowMs,
    watchedMs,
    writes: sightings.flatMap((each) => (each.kind === "write" ? [{ table: each.table, count: each.count }] : [])),
    statements: statements("statement"),
    stars: statements("star"),
    unknowns,
  };
}
