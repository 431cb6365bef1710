// Works on some of a plan's schemas, a few at a time, until each is where the plan is or cannot get there.
import { setMaxListeners } from "node:events";
import { BellowsError, type ErrorReport, isRefusal } from "../../errors.js";
import { anonymous, SHARED, schemaOf, tenantId } from "../../plan/tenants.js";
import { readBackfill } from "../../store/backfills.js";
import { isUnmoved, lockPlan, Overtaken, readPlans } from "../../store/plans.js";
import { backfillKey, type StoredPlan } from "../../store/stored-plan.js";
import { beginUndo } from "../commands/undo.js";
import type { Context } from "../context.js";
import { type DriveOptions, driveSteps } from "../steps/driver.js";
import { markApproved } from "../transitions.js";
import { sleep, stopIfAborted, watching } from "../waiting.js";
import { failTenant, ownFailure, startTenant, turnTenant } from "./lifecycle.js";
import { asTenant, type Need, needOf } from "./needs.js";

export interface FanOutOptions extends DriveOptions {
  /** Only this schema. The plan itself then stays where it is. */
  readonly schema?: string;
  /** Starts the schemas again that were rolled back by themselves. */
  readonly restarts?: boolean;
  /** Has a worker look for a new backfill. Without it, a schema's backfill is not waited for. */
  readonly onBackfill?: () => Promise<void>;
  /** Called now and then while schemas are worked on. */
  readonly onProgress?: (plan: StoredPlan) => Promise<void>;
}

const DEFAULT_CONCURRENCY = 8;
const LOOK_EVERY_MS = 500;
const LOOKS_PER_REPORT = 4;
/** A small tenant's backfill is over at once, and a large one's plan must follow its schema meanwhile. */
const POLLS_MS = [30, 30, 50, 50, 100, 100, 200, 250, 250, 250, 250, 250, 250];

/** One serves one call of `fanOut`. */
export class Rounds {
  /** By name, what stopped the schemas whose state cannot show it. */
  readonly problems = new Map<string, ErrorReport>();
  /** The step during which the shared part could not be undone yet, since the tenants still use what it made. */
  private sharedWaitsAt: number | undefined;
  private readonly said: Set<string>;

  constructor(
    private readonly context: Context,
    private readonly options: FanOutOptions,
    { program }: StoredPlan,
  ) {
    this.said = new Set(program.warnings.map((warning) => anonymous(warning, program.tenants?.sample ?? "")));
  }

  needOf(whole: StoredPlan, name: string, tenant: Parameters<typeof needOf>[1]): Need {
    if (this.problems.has(name)) return "failed";
    const need = needOf(whole, tenant);
    if (need === "undo" && name === SHARED && this.sharedWaitsAt === whole.cursor) return "nothing";
    if (need !== "astray") return need;
    if (tenant?.gate) return this.options.gates === "all" ? "drive" : need;
    return this.options.restarts ? "start" : need;
  }

  /** False if some are left to wait for their backfills. Throws `Overtaken` if the plan is paused or turned round. */
  async run(whole: StoredPlan, names: readonly string[], looks = false): Promise<boolean> {
    const { db } = this.context;
    const calledOff = new AbortController();
    const signal = AbortSignal.any([calledOff.signal, ...(this.options.signal ? [this.options.signal] : [])]);
    setMaxListeners(0, signal);
    const todo = names.values();
    let looked = 0;
    const look = async (): Promise<void> => {
      // A pause lets the statements finish that have begun.
      if (!(await isUnmoved(db, whole, { run: true }))) calledOff.abort();
      if (++looked % LOOKS_PER_REPORT === 0) await this.options.onProgress?.(whole);
    };
    const errors: unknown[] = [];
    const lane = async (): Promise<boolean> => {
      try {
        // The lanes share the iterator, which has no `return` by which one could close it for the others.
        for (const name of todo) if (errors.length > 0 || !(await this.level(whole, name, signal, looks))) return false;
        return true;
      } catch (error) {
        errors.push(error);
        if (!(error instanceof Overtaken)) calledOff.abort();
        return false;
      }
    };
    const lanes = Math.min(names.length, whole.definition.fanOut?.concurrency ?? DEFAULT_CONCURRENCY);
    const ends = await watching(LOOK_EVERY_MS, look, () => Promise.all(Array.from({ length: lanes }, lane)));
    stopIfAborted(this.options.signal);
    const [error] = errors;
    if (error instanceof BellowsError && error.code === "interrupted") throw new Overtaken();
    if (error) throw error;
    return ends.every(Boolean);
  }

  /** With `looks`, one that needs nothing still follows what others have done to its schema. */
  private async level(whole: StoredPlan, name: string, signal: AbortSignal, looks: boolean): Promise<boolean> {
    const { context } = this;
    const id = tenantId(whole.id, name);
    const requireUnmoved = async (): Promise<void> => {
      if (!(await isUnmoved(context.db, whole))) throw new BellowsError("interrupted", "The plan has moved.", "");
    };
    try {
      if (looks) await driveSteps(context, id, { gates: "none", signal, onStep: requireUnmoved });
      for (;;) {
        stopIfAborted(signal);
        await requireUnmoved();
        const [plan] = await readPlans(context.db, [id]);
        const need = this.needOf(whole, name, plan && asTenant(plan));
        if (need === "start") await startTenant(context, whole, name, this.said, signal);
        else if (need === "turn") await turnTenant(context, id, plan?.program.undoes !== undefined);
        else if (need === "undo" && plan) await this.undo(whole, plan);
        else if (need !== "drive" || !plan) return true;
        else if (!(await this.drive(plan, { gates: "approved", signal, onStep: requireUnmoved }))) return false;
      }
    } catch (cause) {
      const error = cause instanceof Overtaken ? undefined : ownFailure(whole.id, cause);
      if (!error || (whole.state === "done" && isRefusal(cause))) throw cause;
      this.problems.set(name, error);
      // It may have left the plan meanwhile.
      if (error.code !== "lock_timeout" && (await readPlans(context.db, [id])).length > 0)
        await failTenant(context, id, error);
      return true;
    }
  }

  private async undo(whole: StoredPlan, plan: StoredPlan): Promise<void> {
    await beginUndo(this.context, plan, { by: this.context.actor, autoApprove: false }).catch((error: unknown) => {
      const canWait = schemaOf(plan.id) === SHARED && whole.cursor < whole.program.steps.length - 1;
      if (!canWait || !isRefusal(error)) throw error;
      this.sharedWaitsAt = whole.cursor;
    });
  }

  private async drive(seen: StoredPlan, options: DriveOptions): Promise<boolean> {
    const { db, actor: by } = this.context;
    if (seen.state === "waiting" && !seen.approved) {
      await db.transaction(async (tx) => {
        const plan = await lockPlan(tx, seen.id);
        const isAsSeen = plan.run === seen.run && plan.cursor === seen.cursor && plan.state === "waiting";
        if (isAsSeen) await markApproved(tx, plan, { by, reason: "The gate is open for every schema" });
      });
    }
    const { plan, awaits } = await driveSteps(this.context, seen.id, options);
    if (awaits === "driver") await sleep(LOOK_EVERY_MS / 2, options.signal);
    if (awaits !== "backfill") return true;
    if (!this.options.onBackfill) return false;
    await this.options.onBackfill();
    for (const ms of POLLS_MS) {
      await sleep(ms, options.signal);
      if ((await readBackfill(db, plan.id, backfillKey(plan)))?.state !== "running") break;
    }
    return true;
  }
}
