import type { BackfillWorker } from "../../backfill/worker.js";
import { BellowsError } from "../../errors.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import type { Context } from "../context.js";
import { drive } from "../drive.js";
import { tendGate } from "../gates/auto-gates.js";
import { holdRecorder } from "../health.js";
import type { PlanStatus } from "../reports.js";
import { transformsIn } from "../transforms.js";
import { Alarm, stopIfAborted } from "../waiting.js";
import { statusOf } from "./status.js";

export interface RunOptions {
  /** Returns at the first backfill or verification that takes time, and leaves it to the workers. */
  readonly detach?: boolean;
  /** Approves every gate on arrival. For development databases. */
  readonly autoApprove?: boolean;
  /** Only this schema of a plan that has `schemas`. It needs the plan's id. */
  readonly schema?: string;
  /** Stops cleanly, with the error `interrupted`. */
  readonly signal?: AbortSignal;
  /** Called before each step, a few times a second during a backfill, and when a plan comes to rest. */
  readonly onProgress?: (status: PlanStatus) => void;
}

export const JOBS_AT_ONCE = 2;
const POLL_MS = 250;
const LOOK_AT_SCHEMA_MS = 2000;

export function pausedError(id: string): BellowsError {
  return new BellowsError("plan_paused", `Plan ${id} is paused.`, `Run \`bellows resume ${id}\`, then \`bellows up\`.`);
}

/** Moves plans for one `up` or `rollback`, with a backfill worker of its own once a backfill needs one. */
export class Runner {
  private readonly alarm = new Alarm();
  private readonly lookedAt = new Map<string, number>();
  private worker: Promise<BackfillWorker> | undefined;

  constructor(
    private readonly context: Context,
    private readonly plans: readonly string[],
    private readonly options: RunOptions & { readonly onlyRollback?: boolean; readonly restarts?: boolean },
  ) {}

  /** Takes a plan as far as it goes now. Returns it if this command has no more to do for it. */
  async advance(id: string): Promise<StoredPlan | undefined> {
    const { autoApprove, detach, signal, onlyRollback, schema, restarts } = this.options;
    stopIfAborted(signal);
    let stepped = false;
    const isPolling = performance.now() - (this.lookedAt.get(id) ?? -LOOK_AT_SCHEMA_MS) < LOOK_AT_SCHEMA_MS;
    if (!isPolling) this.lookedAt.set(id, performance.now());
    const { plan, awaits } = await drive(this.context, id, {
      gates: autoApprove ? "all" : "approved",
      onlyRollback,
      isPolling,
      schema,
      restarts,
      onBackfill: detach ? undefined : () => this.wakeWorker(),
      onProgress: (at) => this.report(at),
      signal,
      onStep: (at) => {
        stepped = true;
        return this.report(at);
      },
    });
    await this.report(plan);
    const isBackward = plan.rollbackSteps !== null || plan.program.undoes !== undefined;
    const isOurs = (!onlyRollback || isBackward) && schema === undefined && plan.error === null;
    if (awaits === null && isOurs && (await tendGate(this.context, plan, { watches: true, signal })))
      return this.advance(id);
    if (awaits === null) return plan;
    if (awaits === "backfill" && detach) {
      const { queueBackfills } = await import("../../backfill/queue.js");
      await queueBackfills(this.context.db, this.context.logger, id);
      return plan;
    }
    if (awaits === "backfill" && (stepped || !this.worker)) await this.wakeWorker();
    return undefined;
  }

  /** Returns when a plan may be able to move again. */
  async idle(): Promise<void> {
    await this.alarm.sleep(POLL_MS);
    stopIfAborted(this.options.signal);
  }

  async stop(): Promise<void> {
    // One that could not start has had its error thrown.
    await (await this.worker?.catch(() => undefined))?.stop();
  }

  private async wakeWorker(): Promise<void> {
    this.worker ??= this.startWorker();
    (await this.worker).wake();
  }

  private async report(plan: StoredPlan): Promise<void> {
    this.options.onProgress?.(await statusOf(this.context, plan));
  }

  private async startWorker(): Promise<BackfillWorker> {
    const { db, logger, actor, observer } = this.context;
    const { startBackfillWorker } = await import("../../backfill/worker.js");
    const onBackfillEnded = (): void => this.alarm.wake();
    return startBackfillWorker({
      db,
      logger,
      jobsAtOnce: JOBS_AT_ONCE,
      plans: [...this.plans],
      lockTimeoutMs: this.context.lockTimeoutMs,
      findTransform: transformsIn(this.context),
      recordHold: holdRecorder(actor),
      onBatch: observer?.onBatch,
      onBackfillEnded,
    });
  }
}
