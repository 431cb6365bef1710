// ATTACH PARTITION brings rows that passed through no trigger. The verification covers the partitions that the plan began
// with. Each that has come since is brought in step here, before any later step may run.
import { BellowsError } from "../../errors.js";
import type { Backfill, Family, Program, Relation, RowWrite } from "../../plan/step.js";
import { STALE_STATE, SWITCH, SWITCH_BACK } from "../../plan/step.js";
import { attachedTo, withBothNames } from "../../postgres/catalog/detached.js";
import { describeError, isConnectionLost, sqlState } from "../../postgres/connection/pg-error.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { raiseIfAny } from "../../postgres/sql/partition-parts.js";
import { display, ident, literal, qualified } from "../../postgres/sql/quote.js";
import { guardTriggers, unguardTriggers } from "../../postgres/sql/trigger-guards.js";
import { lockPlan, writePlan } from "../../store/plans.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { stopIfAborted } from "../waiting.js";
import { guarded, type Hold } from "./lock-guard.js";
import { commitMove, runTask } from "./run-task.js";

interface Member extends Relation {
  readonly oid: number;
  readonly mark: string;
}

const PAGES_PER_BATCH = 16;

/** The writes that a late partition needs at this point of the plan. A rollback needs them up to its switch back. */
function writesNow({ program, rollbackSteps, cursor }: StoredPlan, { mends }: Family): readonly RowWrite[] {
  if (rollbackSteps) return rollbackSteps.slice(cursor).some(({ title }) => title === SWITCH_BACK) ? mends.after : [];
  const isEarly = program.steps.slice(cursor).some((step) => step.kind === "walk" && step.walk.skipsLate);
  const isOver = program.steps
    .slice(0, cursor)
    .some(({ title, phase, kind }) => title === SWITCH || (phase === "contract" && kind !== "gate"));
  return isEarly || isOver ? [] : mends.before;
}

const dueFamilies = (plan: StoredPlan): Family[] =>
  (plan.program.families ?? []).filter((family) => writesNow(plan, family).length > 0);

function lateIn({ program }: StoredPlan, family: Family): string {
  const known = literal(`{${program.seen?.attached ?? ""}}`);
  return `select * from (${attachedTo(family)}) members where mark <> all (${known}::text[])`;
}

/** For a step that holds its locks. */
export const assertNoneLate = (plan: StoredPlan): string[] =>
  dueFamilies(plan).map((family) => raiseIfAny(lateIn(plan, family), STALE_STATE, "A partition has been attached"));

export async function hasLate(q: Queryable, plan: StoredPlan): Promise<boolean> {
  for (const family of dueFamilies(plan)) if ((await q.query(lateIn(plan, family))).length > 0) return true;
  return false;
}

async function membersOf(q: Queryable, { program }: StoredPlan): Promise<Member[]> {
  const members: Member[] = [];
  for (const family of program.families ?? []) members.push(...(await q.query<Member>(attachedTo(family))));
  return members;
}

export async function withoutLate(q: Queryable, plan: StoredPlan, backfill: Backfill): Promise<Backfill> {
  const { seen } = plan.program;
  if (!backfill.skipsLate || !seen) return backfill;
  const known = (await membersOf(q, plan)).filter(({ mark }) => seen.attached.includes(mark));
  return { ...backfill, only: known.map(({ oid }) => oid) };
}

function storeSeen(hold: Hold, plan: StoredPlan, seen: Program["seen"]): Promise<StoredPlan> {
  return commitMove(hold, plan, async () => {
    const now = await lockPlan(hold.session, plan.id);
    const stored = { ...now, program: { ...now.program, seen } };
    await writePlan(hold.session, stored);
    return stored;
  });
}

/** Notes what a plan finds before its first step. */
export async function noteFirstLook(hold: Hold, plan: StoredPlan): Promise<StoredPlan> {
  const { families = [], seen } = plan.program;
  if (families.length === 0 || seen || plan.cursor > 0 || plan.rollbackSteps) return plan;
  const lookalikes = await hold.session.query<{ oid: number }>(families.map(withBothNames).join(" union "));
  const attached = (await membersOf(hold.session, plan)).map(({ mark }) => mark);
  return storeSeen(hold, plan, { attached, lookalikes: lookalikes.map(({ oid }) => oid) });
}

async function mend(hold: Hold, plan: StoredPlan, family: Family, member: Member): Promise<void> {
  const { session, signal, context } = hold;
  const title = `Fill the attached partition ${display(member)}`;
  const rows = `only ${qualified(member)} as ${ident(family.names[0]?.name ?? "")}`;
  const run = (sql: readonly string[]): Promise<unknown> =>
    runTask(hold, plan, { kind: "transaction", title, locks: [], sql }, async () => plan);
  const settings = { ...plan.program.settings, row_security: "off", lock_timeout: String(context.lockTimeoutMs) };
  const ask = <Row extends object>(sql: string): Promise<Row[]> =>
    session.transaction(async () => {
      await session.setLocal({ ...settings, "bellows.bypass": family.tag });
      return session.query<Row>(sql);
    });
  let isGuarded = false;
  try {
    for (const { set, candidates, needed } of writesNow(plan, family)) {
      const isDue = `case when ${candidates} then ${needed} else false end`;
      const look = `select pg_relation_size(tableoid) / current_setting('block_size')::integer as pages from ${rows} where ${isDue} limit 1`;
      // A pass skips the rows that are locked, and can miss one that moves. Only one snapshot of all rows tells that none is left.
      const batch = (
        page: number,
      ): string => `update ${rows} set ${set} where ctid = any (array(select ctid from ${rows}
        where ctid >= '(${page},0)' and ctid < '(${page + PAGES_PER_BATCH},0)' and ${isDue} for update skip locked))`;
      const retried = <Result>(work: () => Promise<Result>): Promise<Result> =>
        guarded(hold, plan, { kind: "statement", title, sql: look }, work);
      const [found] = await retried(() => ask<{ pages: string }>(look));
      if (!found) continue;
      if (!isGuarded && !plan.program.firesTriggers) await run(guardTriggers(member, family.tag));
      isGuarded = true;
      const pass = async (pages: number): Promise<void> => {
        for (let page = 0; page < pages; page += PAGES_PER_BATCH) {
          stopIfAborted(signal);
          await retried(() => ask(batch(page)));
        }
      };
      await pass(Number(found.pages));
      await retried(async () => {
        const [left] = await ask<{ pages: string }>(look);
        if (!left) return;
        await pass(Number(left.pages));
        await ask(raiseIfAny(look, "55P03", `rows of ${display(member)} stay locked, or out of step`));
      });
    }
  } finally {
    if (isGuarded) await run(unguardTriggers(family.tag));
  }
}

/** Throws `schema_drift` for a partition whose rows do not convert. */
export async function fillLate(hold: Hold, plan: StoredPlan): Promise<StoredPlan> {
  const { session } = hold;
  const filled: string[] = [];
  for (const family of dueFamilies(plan)) {
    const list = (): Promise<Member[]> => session.query<Member>(lateIn(plan, family));
    for (const member of await list()) {
      await mend(hold, plan, family, member).then(
        () => filled.push(member.mark),
        async (error: unknown) => {
          if (!sqlState(error) || isConnectionLost(error)) throw error;
          if (!(await list()).some(({ mark, name }) => mark === member.mark && name === member.name)) return;
          throw new BellowsError(
            "schema_drift",
            `The partition ${display(member)} came after plan ${plan.id} started, and its rows cannot be given both shapes: ${describeError(error)}.`,
            `Correct those rows or detach it. Then run \`bellows retry ${plan.id}\` if the plan has failed, and \`bellows up ${plan.id}\`.`,
          );
        },
      );
    }
  }
  if (filled.length === 0) return plan;
  const { seen } = plan.program;
  return storeSeen(hold, plan, { ...seen, attached: [...(seen?.attached ?? []), ...filled] });
}
