import { BellowsError, messageOf } from "../../errors.js";
import type { Task } from "../../plan/step.js";
import { sqlState } from "../../postgres/connection/pg-error.js";
import type { Session } from "../../postgres/connection/session.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import type { Context } from "../context.js";
import { sleep, stopIfAborted, watching } from "../waiting.js";
import { type Blockers, findBlockers, waitsForLock } from "./blockers.js";

/** A process's hold on a plan: the connection that has its lock, and runs its steps. */
export interface Hold {
  readonly context: Context;
  readonly session: Session;
  /** The session's server process. */
  readonly pid: number;
  readonly signal: AbortSignal | undefined;
}

export const WARN_AFTER_MS = 2000;
const LONGEST_PAUSE_MS = 2000;
const SHORT_TRY_MS = 100;

/** A lock timeout, a deadlock, a timeout on LOCK, or a catalog row that another session changed under us. */
function isContention(task: Task, error: unknown): boolean {
  const state = sqlState(error);
  if (state === "XX000") return messageOf(error).startsWith("tuple concurrently");
  // A long statement has no timeout, so whoever cancelled it meant it to stop.
  if (state === "57014") return task.kind === "transaction";
  return state === "55P03" || state === "40P01";
}

/** Repeats `attempt` while it loses to other sessions, until the deadline. Then it names them. */
export async function guarded<Result>(
  { context, pid, signal }: Hold,
  plan: StoredPlan,
  task: Task,
  attempt: () => Promise<Result>,
): Promise<Result> {
  const { title } = task;
  const lookEveryMs = task.kind === "transaction" ? Math.min(Math.max(10, context.lockTimeoutMs / 2), 100) : 500;
  const started = performance.now();
  const elapsed = (): number => performance.now() - started;
  let blockers: Blockers | undefined;
  let warned = false;

  async function look(tries: number): Promise<void> {
    if (tries === 1 && !(await waitsForLock(context.db, pid))) return;
    const found = await findBlockers(context.db, pid);
    if (!found) return;
    blockers = found;
    if (warned || elapsed() < WARN_AFTER_MS) return;
    warned = true;
    context.logger.warn({ plan: plan.id }, `"${title}" is waiting for ${found.names}. ${found.advice ?? ""}`.trim());
  }

  for (let tries = 1; ; tries++) {
    const began = elapsed();
    try {
      return await watching(lookEveryMs, () => look(tries), attempt);
    } catch (error) {
      if (!isContention(task, error)) throw error;
      stopIfAborted(signal);
      const left = context.lockDeadlineMs - elapsed();
      if (left <= 0) {
        const cause = blockers ? `it is blocked by ${blockers.names}` : messageOf(error);
        const again = `run \`bellows up ${plan.id}\``;
        const longer = `If it is one of many short ones, ${again} with a \`--lock-timeout\` several times as long as they take. Queries may then wait that long, once for each try.`;
        throw new BellowsError(
          "lock_timeout",
          `Plan ${plan.id} did not get its locks for "${title}" in ${(elapsed() / 1000).toFixed(1)} s: ${cause}.`,
          blockers?.advice
            ? `${blockers.advice} Then ${again}.`
            : `Let that transaction finish, or end it with pg_terminate_backend, then ${again}. ${longer}`,
        );
      }
      // The application's queue drains in the pause, and the jitter keeps us out of step with periodic work.
      const heldUp = Math.min(context.lockTimeoutMs, Math.max(SHORT_TRY_MS, elapsed() - began));
      const pause = Math.min(heldUp * 2 ** tries, Math.max(LONGEST_PAUSE_MS, heldUp));
      await sleep(Math.min(left, pause * (0.5 + Math.random() / 2)), signal);
    }
  }
}
