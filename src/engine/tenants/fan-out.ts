// Moves a plan with `schemas`. Each schema goes through the ordinary driver, and the plan follows once they all have.
import { BellowsError } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { asArguments, changesOf, SHARED, tenantId } from "../../plan/tenants.js";
import { lockKey, tryLock, unlock } from "../../postgres/connection/advisory-lock.js";
import { discardBackfills } from "../../store/backfills.js";
import { lockUnmoved, Overtaken, readPlan, writePlan } from "../../store/plans.js";
import { currentStep, gateOf, isGoingBack, type StoredPlan, stepsOf } from "../../store/stored-plan.js";
import { readTenants, type Tenant } from "../../store/tenants.js";
import type { Context } from "../context.js";
import type { Outcome } from "../steps/driver.js";
import { completeStep, passGate, transition } from "../transitions.js";
import { sleep } from "../waiting.js";
import { withGate } from "./common-steps.js";
import { leave } from "./lifecycle.js";
import { bySize, existing, listSchemas } from "./list.js";
import { errorOf, isBackward, type Need, placeOf } from "./needs.js";
import { type FanOutOptions, Rounds } from "./round.js";

const LOCK_POLL_MS = 100;
const LOCK_TRIES = 20;

interface Member {
  readonly name: string;
  readonly tenant: Tenant | undefined;
  readonly need: Need;
}

const isStuck = ({ need }: Member): boolean => need === "failed" || need === "astray";
const hasWork = (member: Member): boolean => member.need !== "nothing" && !isStuck(member);

/** Each group must be level before the next begins. What runs once goes first, and on the way back last. */
function groupsOf(plan: StoredPlan, members: readonly Member[]): Member[][] {
  const shared = members.filter(({ name }) => name === SHARED);
  const tenants = members.filter(({ name }) => name !== SHARED);
  if (isGoingBack(plan)) return [tenants, shared];
  const { canary = 0 } = plan.state === "running" ? (plan.definition.fanOut ?? {}) : {};
  const first = (plan.program.tenants?.first ?? []).filter((name) => tenants.some((each) => each.name === name));
  const canaries = new Set(typeof canary === "number" ? (canary > 0 ? first.slice(0, canary) : []) : canary);
  return [shared, tenants.filter(({ name }) => canaries.has(name)), tenants.filter(({ name }) => !canaries.has(name))];
}

class FanOut {
  private readonly rounds: Rounds;
  private readonly unlisted = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly options: FanOutOptions,
    plan: StoredPlan,
  ) {
    this.rounds = new Rounds(context, options, plan);
  }

  /** Returns once the plan rests, or waits for backfills. With `moves`, the caller has the plan's lock. */
  async run(id: string, moves: boolean): Promise<Outcome> {
    for (let isFirst = true; ; isFirst = false) {
      const plan = await readPlan(this.context.db, id);
      if (!isWorkable(plan, this.options) || (moves && plan.state === "done")) return { plan, awaits: null };
      try {
        const outcome = await this.turn(plan, moves, isFirst);
        if (outcome) return outcome;
      } catch (error) {
        if (!(error instanceof Overtaken)) throw error;
      }
    }
  }

  private async turn(plan: StoredPlan, moves: boolean, isFirst: boolean): Promise<Outcome | undefined> {
    const { gates, onStep } = this.options;
    if (moves && plan.rollbackSteps && plan.cursor === 0) return this.move(plan, []);
    const members = await this.survey(plan);
    const stuck: Tenant[] = [];
    for (const group of groupsOf(plan, members)) {
      const todo = group.filter(hasWork);
      if (todo.length > 0) {
        if (plan.state === "running") await onStep?.(plan);
        this.context.onMoved?.(plan.id);
        // Those that are running already count towards the limit.
        const those = (isRunning: boolean): string[] =>
          todo.filter(({ tenant }) => (tenant?.state === "running") === isRunning).map(({ name }) => name);
        const names = [...those(true), ...(await bySize(this.context.db, those(false)))];
        return (await this.rounds.run(plan, names)) ? undefined : { plan, awaits: "backfill" };
      }
      stuck.push(...group.filter(isStuck).map((member) => this.withError(member)));
      if (stuck.length > 0) break;
    }
    // As for any plan, a lock that was not to be had is no failure: the next command or worker tries again.
    const late = stuck.every(({ error }) => error?.code === "lock_timeout") ? errorOf(plan.id, stuck) : null;
    if (late) throw new BellowsError(late.code, late.message, late.hint);
    const mayPass = gates === "all" || (gates === "approved" && plan.approved);
    if (moves && (plan.state === "running" || (mayPass && stuck.length === 0))) return this.move(plan, members, stuck);
    const waiting = members.flatMap(({ name, tenant }) => (tenant?.gate ? [name] : []));
    if (isFirst && gates !== "none") await this.rounds.run(plan, waiting, true);
    // A schema that is taken back by itself has done as it was told.
    const blamed = this.options.onlyRollback ? stuck.filter(({ error }) => error) : stuck;
    return { plan: { ...plan, error: errorOf(plan.id, blamed) }, awaits: null };
  }

  private withError({ name, tenant }: Member): Tenant {
    const known = tenant ?? {
      name,
      state: "pending",
      phase: null,
      gate: null,
      approved: false,
      isTurned: false,
      isUndo: false,
    };
    return { ...known, error: tenant?.error ?? this.rounds.problems.get(name) ?? null };
  }

  private warnOfUnlisted(id: string, name: string): void {
    if (this.unlisted.has(name)) return;
    this.unlisted.add(name);
    const way = `\`bellows rollback ${asArguments(tenantId(id, name))}\` takes it out.`;
    this.context.logger.warn(
      { plan: id },
      `The schema ${name} is no longer listed, but the plan has begun there and goes on. ${way}`,
    );
  }

  /** Every schema that concerns this call, once those that are gone have left the plan. */
  private async survey(plan: StoredPlan): Promise<Member[]> {
    const { db } = this.context;
    const { schema, gates } = this.options;
    const { id, definition, state } = plan;
    const tenants = new Map((await readTenants(db, id)).map((tenant) => [tenant.name, tenant]));
    // A worker that tends a gate takes nobody in: the newcomer's own migrations may still be running.
    const isForward = !plan.rollbackSteps && !plan.program.undoes;
    const readsList =
      isForward && schema === undefined && (state === "running" || (state === "waiting" && gates !== "none"));
    const listed = readsList ? new Set(await listSchemas(db, id, definition)) : undefined;
    const found = await existing(db, [...tenants.keys()]);
    for (const { name, state: own, isReplaced } of [...tenants.values()]) {
      if (name === SHARED || name !== (schema ?? name)) continue;
      const exists = found.has(name) && !isReplaced;
      const isUnlisted = listed?.has(name) === false;
      const mayLeave = !exists || (isUnlisted && (own === "failed" || own === "rolled-back"));
      if (mayLeave && (await leave(this.context, plan, name, exists))) tenants.delete(name);
      else if (isUnlisted && isInFlight(own)) this.warnOfUnlisted(id, name);
    }
    const shared = changesOf(definition, SHARED).length > 0 ? [SHARED] : [];
    const names =
      schema === undefined
        ? [...shared, ...(listed ?? []), ...tenants.keys()]
        : [...(isGoingBack(plan) ? [] : shared), schema];
    return (
      [...new Set(names)]
        .map((name) => ({ name, tenant: tenants.get(name), need: this.rounds.needOf(plan, name, tenants.get(name)) }))
        // A plan that is done only carries on what was begun by name.
        .filter(({ need }) => state !== "done" || schema !== undefined || need === "drive")
    );
  }

  /** Counts the step as done, passes the gate, or fails the plan. */
  private async move(seen: StoredPlan, members: readonly Member[], stuck: readonly Tenant[] = []): Promise<undefined> {
    const { db, actor: by, logger } = this.context;
    const mover = { by, autoApprove: this.options.gates === "all" };
    const error = errorOf(seen.id, stuck);
    const moved = await db.transaction(async (tx) => {
      await lockUnmoved(tx, seen);
      const plan = await readPlan(tx, seen.id);
      if (plan.rollbackSteps && plan.cursor === 0) {
        // Only with the plan's lock held is it certain that no schema starts its backfill again.
        await discardBackfills(tx, plan.id);
        return completeStep(tx, plan, mover);
      }
      // Another command may have started or turned one schema by its name.
      const needs = new Map(members.map(({ name, need }) => [name, need]));
      for (const tenant of await readTenants(tx, plan.id))
        if (needs.get(tenant.name) !== this.rounds.needOf(plan, tenant.name, tenant)) throw new Overtaken();
      if (plan.state === "waiting") return passGate(tx, plan, mover);
      if (error && !failedLater(plan, members, stuck))
        return transition(tx, plan, { state: "failed", error }, { event: "failed", by, reason: error.message });
      const steps = plan.rollbackSteps
        ? plan.program.steps
        : members.reduce(
            (all, { tenant }) =>
              tenant?.gate && isBackward(tenant) === isGoingBack(plan) ? withGate(all, plan.cursor, tenant.gate) : all,
            plan.program.steps,
          );
      const whole = { ...plan, program: { ...plan.program, steps } };
      if (steps !== plan.program.steps) await writePlan(tx, whole);
      return completeStep(tx, whole, mover);
    });
    const skipped = members.filter(({ tenant }) => tenant?.state === "skipped").map(({ name }) => name);
    if (moved.state === "rolled-back" && skipped.length > 0)
      logger.warn(
        { plan: seen.id },
        `The plan changed nothing in ${skipped.join(", ")}, so the rollback does not either.`,
      );
    return undefined;
  }
}

/** The plan fails in the first phase that a schema has failed in. */
function failedLater(plan: StoredPlan, members: readonly Member[], stuck: readonly Tenant[]): boolean {
  const next = stepsOf(plan)[plan.cursor + 1];
  if (plan.rollbackSteps || !next || gateOf(next) || members.some(hasWork)) return false;
  return stuck.every(({ phase }) => placeOf(phase) > placeOf(currentStep(plan)?.phase ?? null));
}

function isWorkable(plan: StoredPlan, { schema, onlyRollback }: FanOutOptions): boolean {
  if (schema === undefined && onlyRollback && !plan.rollbackSteps && !plan.program.undoes) return false;
  return ["running", "waiting", "done"].includes(plan.state) || (plan.state === "failed" && schema !== undefined);
}

/** Any number of processes may call this at once. One at a time goes through the schemas, so that the limits are the plan's. */
export function fanOut(context: Context, plan: StoredPlan, options: FanOutOptions): Promise<Outcome> {
  const { id } = plan;
  const fan = new FanOut(context, options, plan);
  if (options.schema !== undefined || plan.state === "done" || !isWorkable(plan, options)) return fan.run(id, false);
  // On an error the session is closed, which lets go of the lock.
  return context.db.session(async (session) => {
    const key = lockKey("plan", id);
    // A caller that is turned away reports on every schema, so it is kept waiting for a while first.
    for (let tries = 1; !(await tryLock(session, key)); tries++) {
      if (tries === LOCK_TRIES) return { plan, awaits: "driver" };
      await sleep(LOCK_POLL_MS, options.signal);
    }
    const outcome = await fan.run(id, true);
    await unlock(session, key);
    return outcome;
  });
}
