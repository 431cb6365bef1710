// A plan in flight takes over the steps of a fresh compilation. The steps that are done keep their places, so the cursor,
// and the checkpoints and evidence that are stored under it, stay as they are.

import { PHASES } from "../plan/lifecycle.js";
import type { Program, Step, Task } from "../plan/step.js";
import { SWITCH, SWITCH_BACK } from "../plan/step.js";

export interface Merged {
  readonly steps: Step[];
  /** The undo of the twins whose originals have changed or gone. It must commit with the new steps. */
  readonly takeBack: Task[];
  /** The digests of the triggers that must take the place of those in use, at the same time. */
  readonly renew: string[];
  /** Why the fresh steps cannot go on from the old ones. */
  readonly misfit: string | undefined;
}

/** Format 5 tells a twin only by its title. */
const isTwin = (task: Task): boolean => task.twin ?? task.title.includes("a twin of ");

const sqlOf = (task: Task): string => ("sql" in task ? String(task.sql) : "");

function isSame(one: Task, other: Task): boolean {
  if (one.kind !== other.kind || one.title !== other.title) return false;
  return !(isTwin(one) || isTwin(other)) || sqlOf(one) === sqlOf(other);
}

/** Format 5 had steps for each partition. Those that list the partitions as they run go on from what these have built. */
function isTakenOver({ twin, title }: Task, fresh: readonly Task[]): boolean {
  const [subject] = /a twin of .* on /s.exec(title) ?? [];
  if (twin !== undefined || subject === undefined) return false;
  return fresh.some((each) => each.partwise && each.title.includes(subject));
}

export function isSwitched(done: readonly Step[]): boolean {
  return done.some(({ title }) => title === SWITCH);
}

/** For each old step, the fresh one that does the same. */
function pair(old: readonly Step[], fresh: readonly Step[]): Map<Step, Step> {
  const pairs = new Map<Step, Step>();
  const free = new Set(fresh);
  for (const [at, step] of old.entries()) {
    // A validation stands or falls with the declaration before it.
    const previous = old[at - 1];
    if (isTwin(step) && step.retreats && previous && !pairs.has(previous)) continue;
    const match = [...free].find((each) => isSame(step, each));
    if (!match) continue;
    pairs.set(step, match);
    free.delete(match);
  }
  return pairs;
}

/** Format 5 gave the twin of a check another name. */
function underNameOf(fresh: Task, old: Task): Task {
  const [name] = /(?<= constraint )"(?:[^"]|"")*~_bellows_\w+"/.exec(sqlOf(fresh)) ?? [];
  if (name === undefined) return old;
  const renamed = (sql: string): string => sql.replace(/(?<= constraint )"_bellows_heir_(?:[^"]|"")*"/, () => name);
  if (old.kind === "transaction") return { ...old, sql: old.sql.map(renamed), undo: fresh.undo };
  return old.kind === "statement" ? { ...old, sql: renamed(old.sql) } : old;
}

/** What is left of a definition without the casts and parentheses that PostgreSQL adds for a column's type. */
function gist(task: Task): string {
  const cast = /::(?:"[^"]*"|[\w.])+(?: varying| precision)?(?:\([\d,]+\))?(?: with(?:out)? time zone)?(?:\[\])?/g;
  return ("sql" in task ? ([task.sql].flat()[0] ?? "") : "").replace(cast, "").replace(/[()']/g, "");
}

/** PostgreSQL prints a definition for the type that its column has now, so the one from before the switch is more exact. */
function wayBack(old: readonly Task[], fresh: readonly Task[]): Task[] {
  const exact = (task: Task): Task => {
    const before = isTwin(task) ? old.find(({ title }) => title === task.title) : undefined;
    const renamed = before && underNameOf(task, before);
    return renamed && gist(renamed) === gist(task) ? renamed : task;
  };
  const end = fresh.findIndex(({ title }) => title === SWITCH_BACK) + 1;
  return [
    ...fresh.slice(0, end).map(exact),
    ...old.filter(({ recorded }) => recorded),
    ...fresh.slice(end).filter(({ recorded }) => !recorded),
  ];
}

/** Most steps that are done keep their own undo, which knows what the catalog has forgotten. */
function updated(step: Step, match: Step): Step {
  if (step.title === SWITCH) return { ...match, phase: step.phase, undo: wayBack(step.undo ?? [], match.undo ?? []) };
  return match.triggers || match.twin || match.adapts || match.kind === "gate"
    ? { ...match, phase: step.phase }
    : { ...step, audit: match.audit, keeps: match.keeps };
}

const triggersAfter = (steps: readonly Step[]): Record<string, string> =>
  Object.assign({}, ...steps.map(({ triggers }) => triggers));

/** Twins can come and go at any point. Columns, fills and gates cannot. */
function misfitOf(
  { steps: old, changes }: Program,
  passed: readonly Step[],
  fresh: readonly Step[],
  pairs: ReadonlyMap<Step, Step>,
): string | undefined {
  const known = new Set(pairs.values());
  const isEarly = (step: Step): boolean => passed.includes(step) && step.phase !== "verify";
  // Format 5 did not store how it settled a plan's changes, so there any new step may come of a wrong guess.
  const added = fresh.find(
    (step) =>
      !known.has(step) && !step.twin && (step.kind === "gate" || (!step.triggers && (!changes || isEarly(step)))),
  );
  const lost = old.find(
    (step) => !pairs.has(step) && (step.kind === "gate" || (step.triggers && step.phase === "dual-write")),
  );
  if (added) return `It would now also need the step "${added.title}".`;
  return lost && `It would no longer have the step "${lost.title}".`;
}

/** The old steps, for a plan that cannot go on. Those whose undo adapts get the fresh one, so that it can still go back. */
export function withFreshUndo(old: readonly Step[], fresh: readonly Step[]): Step[] {
  const pairs = pair(old, fresh);
  return old.map((step) => (pairs.get(step)?.adapts ? { ...step, undo: pairs.get(step)?.undo } : step));
}

/** `edited` names the facts that others have changed. */
export function mergeSteps(
  program: Program,
  cursor: number,
  fresh: readonly Step[],
  edited: ReadonlySet<string>,
): Merged {
  const old = program.steps;
  const pairs = pair(old, fresh);
  const current = old[cursor];
  const stays = current?.kind === "gate" || current?.kind === "walk" || (current?.retreats && pairs.has(current));
  const begun = old.slice(0, cursor + (stays ? 1 : 0));
  const switched = isSwitched(old.slice(0, cursor));
  const matches = new Set(begun.flatMap((step) => pairs.get(step) ?? []));
  const place = fresh.findLastIndex((step) => matches.has(step) && !step.twin) + 1;

  // An index that was being built may be there in part.
  const stale = old
    .slice(0, cursor + (current?.kind === "statement" ? 1 : 0))
    .filter((step) => isTwin(step) && !pairs.has(step) && !switched && !isTakenOver(step, fresh));
  const kept = begun.map((step): Step => {
    const match = pairs.get(step);
    if (match) return updated(step, match);
    const { phase, title } = step;
    if (isTakenOver(step, fresh)) return { ...step, twin: false };
    return stale.includes(step)
      ? { kind: "transaction", phase, title: `Taken back: ${title}`, twin: false, locks: [], sql: [] }
      : step;
  });

  const [had, wanted] = [triggersAfter(old.slice(0, cursor)), triggersAfter(fresh.slice(0, place))];
  const last = kept[cursor - 1];
  if (last) kept[cursor - 1] = { ...last, triggers: wanted };

  // Missed triggers come with the renewal, and a step before the gate takes them back.
  const missed = fresh.slice(0, place).filter((step) => step.triggers && !matches.has(step));
  const host = kept.slice(0, cursor).findLastIndex(({ phase, kind }) => kind !== "gate" && phase !== "switch-reads");
  const undo = missed.toReversed().flatMap((step) => step.undo ?? []);
  const own = (kept[host]?.undo ?? []).filter(({ title }) => !undo.some((task) => task.title === title));
  if (kept[host] && missed.length > 0) kept[host] = { ...kept[host], undo: [...undo, ...own] };

  // The other missed steps come first. After the switch no twin is needed.
  const steps = [...kept];
  for (const [at, step] of fresh.entries()) {
    if (matches.has(step) || (at < place && (switched || missed.includes(step)))) continue;
    const { phase } = steps.at(-1) ?? step;
    steps.push(PHASES.indexOf(step.phase) < PHASES.indexOf(phase) ? { ...step, phase } : step);
  }
  // An edit of these can undo part of what was installed, such as the note in a default.
  const isWorn = [...edited].some((fact) =>
    /^(the (default|trigger|partition|table|column|grants)|a label) /.test(fact),
  );
  return {
    steps,
    takeBack: stale.toReversed().flatMap(({ undo = [] }) => undo),
    renew: Object.entries(wanted).flatMap(([tag, digest]) => (had[tag] === digest && !isWorn ? [] : [digest])),
    misfit: misfitOf(program, fresh.slice(0, place), fresh, pairs),
  };
}
