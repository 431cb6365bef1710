// Notices what others do to the objects that a plan uses. The plan keeps their facts as its own last step left them.

import { isInFlight } from "../../plan/lifecycle.js";
import { COMPILER_VERSION, type Facts, STALE_STATE, type Step, type Task, type Watch } from "../../plan/step.js";
import {
  changedFacts,
  NOTED_FACTS,
  noteFacts,
  PREPARE_FACTS,
  readFacts,
  withFacts,
} from "../../postgres/catalog/facts.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { ident, literal } from "../../postgres/sql/quote.js";
import { lockPlan, writeFacts, writePlan } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import type { Hold } from "./lock-guard.js";
import { type Move, runTask } from "./run-task.js";

/** A rollback's steps are written when it starts, and pass over what has been dropped since. */
export function isRevisable({ state, rollbackSteps }: StoredPlan): boolean {
  return isInFlight(state) && !rollbackSteps;
}

/** An earlier release wrote its steps. */
export function isOutdated({ program }: StoredPlan): boolean {
  return (program.compiler ?? 0) < COMPILER_VERSION;
}

/** Whether the plan has to be compiled again. With `retries`, also if that has failed for the catalog as it still is. */
export async function isStale(q: Queryable, plan: StoredPlan, retries: boolean): Promise<boolean> {
  const { watch } = plan.program;
  if (!isRevisable(plan)) return false;
  if (!watch || isOutdated(plan)) return isOutdated(plan);
  const now = await readFacts(q, watch);
  if (watch.obstacle) return retries || changedFacts(watch.obstacle.facts, now).length > 0;
  return changedFacts(watch.facts ?? {}, now).length > 0;
}

export async function storeWatch(
  { session }: Hold,
  plan: StoredPlan,
  watch: Watch,
  steps?: readonly Step[],
): Promise<StoredPlan> {
  return session.transaction(async () => {
    const now = await lockPlan(session, plan.id);
    if (now.run !== plan.run || !isRevisable(now)) return now;
    const stored = { ...now, program: { ...now.program, watch, ...(steps && { steps }) } };
    await writePlan(session, stored);
    return stored;
  });
}

function storeFacts({ session }: Hold, plan: StoredPlan, watch: Watch, facts: Facts): Promise<StoredPlan> {
  return session.transaction(async () => {
    const now = await lockPlan(session, plan.id);
    if (now.run !== plan.run || !isRevisable(now)) return now;
    await writeFacts(session, now, facts);
    return { ...now, program: { ...now.program, watch: { ...watch, facts } } };
  });
}

/**
 * Runs a task, and takes what it changes for the plan's own work. A transaction first makes sure, with its locks held,
 * that nobody else has changed anything, and raises STALE_STATE otherwise.
 */
export async function runWatched(
  hold: Hold,
  plan: StoredPlan,
  watch: Watch | undefined,
  task: Task,
  move: Move,
): Promise<StoredPlan> {
  if (!watch?.facts || plan.rollbackSteps) return runTask(hold, plan, task, move);
  const { session } = hold;
  const before = watch.facts;
  const keep = (moved: StoredPlan, facts: Facts): Promise<StoredPlan> | StoredPlan =>
    isRevisable(moved) && changedFacts(before, facts).length > 0 ? storeFacts(hold, moved, watch, facts) : moved;
  if (task.kind !== "transaction") {
    const moved = await runTask(hold, plan, task, move);
    if (task.kind !== "statement" || !isRevisable(moved)) return moved;
    // A long statement holds no lock that keeps others out, so only the objects that it names count as its own.
    const now = await readFacts(session, watch);
    const isNamed = (fact: string): boolean =>
      task.sql.includes(ident(/^the (?:index|constraint) (.*?)(?: of |$)/s.exec(fact)?.[1] ?? fact));
    const own = changedFacts(before, now).filter(isNamed);
    const kept = Object.entries(before).filter(([fact]) => !own.includes(fact));
    return keep(moved, Object.fromEntries([...kept, ...Object.entries(now).filter(([fact]) => own.includes(fact))]));
  }
  // The query takes longer to plan than to run, so it is prepared, and has run once, before the locks are taken.
  const guard = withFacts(
    watch,
    `if facts <> ${literal(JSON.stringify(before))} then
    raise exception using errcode = '${STALE_STATE}', message = 'The schema has changed';
  end if`,
  );
  const scans = [PREPARE_FACTS, guard, ...(task.scans ?? [])];
  const sql = [guard, ...task.sql, noteFacts(watch)];
  const moved = await runTask(hold, plan, { ...task, scans, sql }, move);
  const [left] = await session.query<{ facts: Facts }>(NOTED_FACTS);
  return keep(moved, left?.facts ?? before);
}
