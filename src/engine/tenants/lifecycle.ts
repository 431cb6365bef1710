// Starts, turns round and forgets the plan of one schema.
import { BellowsError, type ErrorReport } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import type { Program } from "../../plan/step.js";
import { anonymous, partOf, tenantId } from "../../plan/tenants.js";
import { lockKey } from "../../postgres/connection/advisory-lock.js";
import { describeError, isConnectionLost, sqlState } from "../../postgres/connection/pg-error.js";
import { lockPlan, lockUnmoved, readPlans, writePlan } from "../../store/plans.js";
import { firstPosition, NO_PROGRAM, type StoredPlan } from "../../store/stored-plan.js";
import { dropRemains, forgetTenant, readSchemaIdentity } from "../../store/tenants.js";
import { install } from "../admission/install.js";
import { compileIn, whySkipped } from "../admission/tenants.js";
import type { Context } from "../context.js";
import { note, settle, transition } from "../transitions.js";
import { turnBack } from "../turn-back.js";
import { inTurn } from "../waiting.js";

/** What stops one schema and no other, as it is stored. Undefined for an error that stops them all. */
export function ownFailure(id: string, error: unknown): ErrorReport | undefined {
  const again = `run \`bellows retry ${id}\` and \`bellows up ${id}\`.`;
  if (!(error instanceof BellowsError)) {
    if (!sqlState(error) || isConnectionLost(error)) return undefined;
    return { code: "step_failed", message: `${describeError(error)}.`, hint: `Remove the cause, then ${again}` };
  }
  if (["interrupted", "connection_failed", "subscribers_not_ready"].includes(error.code)) return undefined;
  if (error.code === "lock_timeout") return error.toJSON();
  const way = error.hint
    .replace("Nothing was changed. ", "")
    .replace("Correct it in the plan.", "Correct the schema, or roll the plan back and correct it.");
  const hint = `${way} Then ${again}`;
  return { code: error.exitCode === 1 ? error.code : "step_failed", message: error.message, hint };
}

type Prepared = { readonly program: Program } | { readonly skipped: string } | { readonly error: ErrorReport };

async function prepare(
  { db }: Context,
  { id, definition, program, state }: StoredPlan,
  name: string,
): Promise<Prepared> {
  const fanned = (program.undoes ?? program).tenants;
  try {
    const skipped = fanned && (await whySkipped(db, id, definition, fanned, name));
    return skipped ? { skipped } : { program: await compileIn(db, id, name, partOf(definition, name)) };
  } catch (cause) {
    const error = ownFailure(id, cause);
    // A plan that is done has no gate for a failed schema to keep shut.
    if (!error || state === "done") throw cause;
    return { error };
  }
}

/** Does nothing if another process has just started it. `said` holds the warnings that need no repeating. */
export function startTenant(
  context: Context,
  whole: StoredPlan,
  name: string,
  said: Set<string>,
  signal?: AbortSignal,
): Promise<void> {
  const { db, logger, actor: by } = context;
  const id = tenantId(whole.id, name);
  return db.session((session) =>
    inTurn(session, lockKey("plan", id), signal, async () => {
      const [earlier] = await readPlans(session, [id]);
      if (earlier && earlier.state !== "rolled-back") return;
      const prepared = await prepare(context, whole, name);
      const program = "program" in prepared ? prepared.program : NO_PROGRAM;
      for (const warning of program.warnings) {
        if (!said.has(anonymous(warning, name)))
          logger.warn(
            { plan: whole.id },
            warning.replaceAll(id, () => whole.id),
          );
        said.add(anonymous(warning, name));
      }
      if (whole.definition.archive) await install(context, program);
      const ref = await readSchemaIdentity(session, name);
      await session.transaction(async () => {
        await lockUnmoved(session, whole, "share");
        if (earlier) await forgetTenant(session, id);
        const plan = firstPosition(id, partOf(whole.definition, name), program, earlier);
        await writePlan(session, { ...plan, state: "running" });
        if ("skipped" in prepared) {
          await transition(
            session,
            plan,
            { state: "skipped" },
            { event: "skipped", by, ref, reason: prepared.skipped },
          );
          return;
        }
        const started = await transition(
          session,
          plan,
          { state: "running" },
          { event: "started", by, ref, reason: "Started" },
        );
        if ("program" in prepared) await settle(session, started, { by, autoApprove: false });
        else
          await transition(
            session,
            started,
            { state: "failed", ...prepared },
            { event: "failed", by, reason: prepared.error.message },
          );
      });
    }),
  );
}

/** While the whole plan is in flight, a schema that has run all its steps is taken back like one that has not. */
export function turnTenant({ db, actor: by }: Context, id: string, cancel: boolean): Promise<string[]> {
  return db.transaction(async (tx) => {
    const plan = await lockPlan(tx, id);
    const cause = { event: "reopened", by, reason: "The plan is not done in every schema" };
    return turnBack(
      tx,
      plan.state === "done" ? await transition(tx, plan, { state: "running" }, cause) : plan,
      by,
      cancel,
    );
  });
}

export async function failTenant({ db, actor: by }: Context, id: string, error: ErrorReport): Promise<void> {
  await db.transaction(async (tx) => {
    const plan = await lockPlan(tx, id);
    if (plan.state === "running")
      await transition(tx, plan, { state: "failed", error }, { event: "failed", by, reason: error.message });
  });
}

/** Takes a schema out of its plan. One that still exists leaves only if the plan has nothing in it. */
export function leave(
  { db, logger, actor: by }: Context,
  whole: StoredPlan,
  name: string,
  exists: boolean,
): Promise<boolean> {
  return db.transaction(async (tx) => {
    const [plan] = await readPlans(tx, [tenantId(whole.id, name)]);
    if (!plan) return true;
    if (exists && plan.state !== "rolled-back" && plan.program.steps.length > 0) return false;
    await note(tx, whole, {
      event: "schema-left",
      by,
      reason: `${name} ${exists ? "is no longer listed" : "was dropped"}`,
    });
    await forgetTenant(tx, plan.id);
    if (isInFlight(plan.state) && !(await dropRemains(tx, plan))) {
      const left = `The schema ${name} has left plan ${whole.id}, but its tables live on under another name, with the plan's triggers.`;
      logger.warn({ plan: whole.id }, `${left} \`bellows doctor\` lists what to drop.`);
    }
    return true;
  });
}
