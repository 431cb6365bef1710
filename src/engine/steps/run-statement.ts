import { messageOf } from "../../errors.js";
import type { Relation, Task } from "../../plan/step.js";
import { lockKey } from "../../postgres/connection/advisory-lock.js";
import { sqlState } from "../../postgres/connection/pg-error.js";
import type { Session } from "../../postgres/connection/session.js";
import { display, qualified } from "../../postgres/sql/quote.js";
import { Overtaken, readPlan } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { inTurn, stopIfAborted, watching } from "../waiting.js";
import { guarded, type Hold } from "./lock-guard.js";

type Statement = Extract<Task, { kind: "statement" }>;
type Settings = Readonly<Record<string, string>>;

const LOOK_EVERY_MS = 500;
/** Its waits hold up no query, and giving up throws away an index that may have taken hours. */
const PATIENCE = 10;
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

async function withSettings(session: Session, settings: Settings, work: () => Promise<unknown>): Promise<void> {
  const apply = "select pg_catalog.set_config(key, value, false) from pg_catalog.jsonb_each_text($1)";
  const [before] = await session.query<{ settings: Settings }>(
    "select jsonb_object_agg(key, pg_catalog.current_setting(key, true)) as settings from unnest($1::text[]) key",
    [Object.keys(settings)],
  );
  await session.query(apply, [JSON.stringify(settings)]);
  try {
    await work();
  } finally {
    // Only a lost connection fails here, and its error must not hide the first one.
    await session.query(apply, [JSON.stringify(before?.settings)]).catch(() => {});
  }
}

/** Whether the index is there and valid. What a broken build left is dropped: it can refuse writes, and serves no read. */
async function keepIfValid(session: Session, index: Relation): Promise<boolean> {
  const [found] = await session.query<{ valid: boolean }>(
    "select indisvalid as valid from pg_catalog.pg_index where indexrelid = pg_catalog.to_regclass($1)",
    [qualified(index)],
  );
  if (found && !found.valid) await session.query(`drop index concurrently if exists ${qualified(index)}`);
  return found?.valid === true;
}

async function cleanUp({ session, context }: Hold, plan: StoredPlan, index: Relation, cause: unknown): Promise<void> {
  // Whatever made us stop waiting for the build would hold up the drop as well.
  const hurried = ["55P03", "57014"].includes(sqlState(cause) ?? "");
  const timeout = hurried ? "2s" : String(Math.max(1, context.lockDeadlineMs));
  await withSettings(session, { lock_timeout: timeout }, () => keepIfValid(session, index)).catch((error: unknown) => {
    const left = `The unfinished index ${display(index)} could not be dropped: ${messageOf(error)}.`;
    context.logger.warn({ plan: plan.id }, `${left} The next \`bellows up\` or \`bellows rollback\` drops it.`);
  });
}

async function attempt(hold: Hold, plan: StoredPlan, task: Statement): Promise<void> {
  const { index, sql } = task;
  const { session, context, signal, pid } = hold;
  const isOvertaken = async (): Promise<boolean> => (await readPlan(context.db, plan.id)).run !== plan.run;
  async function cancelIfUnwanted(): Promise<void> {
    if (signal?.aborted || (await isOvertaken())) await context.db.query("select pg_cancel_backend($1)", [pid]);
  }
  try {
    await watching(LOOK_EVERY_MS, cancelIfUnwanted, async () => {
      if (index && (await keepIfValid(session, index))) return;
      await (context.observer?.statement(session, pid, task) ?? session.query(sql));
    });
  } catch (error) {
    if (index) await cleanUp(hold, plan, index, error);
    if (sqlState(error) !== "57014") throw error;
    stopIfAborted(signal);
    throw (await isOvertaken()) ? new Overtaken() : error;
  }
}

/** Runs one long statement outside a transaction. An interruption or a rollback cancels it. */
export async function runStatement(hold: Hold, plan: StoredPlan, task: Statement): Promise<void> {
  const { session, context, signal } = hold;
  const timeoutMs = Math.min(Math.max(context.lockDeadlineMs * PATIENCE, 1000), LONGEST_TIMEOUT_MS);
  const run = (): Promise<void> =>
    withSettings(
      session,
      {
        ...plan.program.settings,
        ...(task.searchPath && { search_path: task.searchPath }),
        lock_timeout: String(timeoutMs),
      },
      () => {
        stopIfAborted(signal);
        return guarded(hold, plan, task, () => attempt(hold, plan, task));
      },
    );
  // Two concurrent index builds on one table deadlock.
  await (task.table ? inTurn(session, lockKey("table", qualified(task.table)), signal, run) : run());
}
