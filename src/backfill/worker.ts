import type { Logger } from "../logger.js";
import type { Database } from "../postgres/connection/database.js";
import { describeError, sqlState } from "../postgres/connection/pg-error.js";
import { type ActiveRange, takeRange } from "../store/checkpoints.js";
import { promoteJob, readSpentJobs, tidyJobs } from "../store/jobs.js";
import { runningBackfills } from "../store/running-backfills.js";
import type { StoredBackfill } from "../store/stored-backfill.js";
import { givesWay, JOB_MS, type OnBatch } from "./attempt.js";
import { BatchSize } from "./batch-size.js";
import { isRaised, isTransient, stepFailure } from "./failures.js";
import { Monitor, type RecordHold } from "./health/monitor.js";
import { runJob } from "./job.js";
import { type FindTransform, Transforms } from "./migration/code.js";
import { openQueue, type Queue, type QueuedJob } from "./queue.js";
import { failBackfill, finishBackfill } from "./settle.js";
import { Stalls } from "./stalls.js";
import { isStuck, spentFailure, stuckFailure } from "./stuck.js";

export interface BackfillWorkerOptions {
  readonly db: Database;
  readonly logger: Logger;
  /** How many ranges this process advances at once. */
  readonly jobsAtOnce: number;
  /** Works only for these plans. The default is all. */
  readonly plans?: readonly string[];
  /** For guarding a trigger that comes during a fill. */
  readonly lockTimeoutMs?: number;
  readonly findTransform?: FindTransform;
  readonly recordHold?: RecordHold;
  readonly onBatch?: OnBatch;
  /** Called in the one process that ends a backfill, whether it is done or has failed. */
  onBackfillEnded?(plan: string): unknown;
}

export interface BackfillWorker {
  /** Looks for work now, not at the next tick. */
  wake(): void;
  /** Finishes the batches in flight, and leaves the next jobs of their ranges on the queue. */
  stop(): Promise<void>;
}

const BUSY_TICK_MS = 200;
const IDLE_TICK_MS = 1000;
const UPKEEP_MS = 1000;
const ERROR_REST_MS = 1000;
/** For a job that this worker cannot run, and another may. */
const HAND_BACK_MS = 300;

export async function startBackfillWorker(options: BackfillWorkerOptions): Promise<BackfillWorker> {
  const worker = new Worker(options, await openQueue(options.db, options.logger));
  const running = worker.run();
  return {
    wake: () => worker.wake(),
    stop: () => {
      worker.abort();
      return running;
    },
  };
}

class Worker {
  private readonly stopping = new AbortController();
  private readonly sizes = new Map<string, BatchSize>();
  private readonly turns = new Map<string, number>();
  private readonly transforms: Transforms;
  private readonly stalls: Stalls;
  private readonly monitor: Monitor;
  private started = new Set<string>();
  private tendedAt = -UPKEEP_MS;
  wake = (): void => {};

  constructor(
    private readonly options: BackfillWorkerOptions,
    private readonly queue: Queue,
  ) {
    this.transforms = new Transforms(options.findTransform, options.logger);
    this.stalls = new Stalls(options.logger);
    this.monitor = new Monitor({ ...options, onCleared: () => this.wake(), onError: (error) => this.warn(error) });
  }

  abort(): void {
    this.stopping.abort();
    this.queue.rest();
    this.monitor.stop();
    this.wake();
  }

  async run(): Promise<void> {
    while (!this.stopping.signal.aborted) {
      // Armed before the tick, so that a wake-up during it is not lost.
      const woken = new Promise<void>((resolve) => {
        this.wake = resolve;
      });
      const isBusy = await this.tick().catch((error: unknown) => this.warn(error));
      const timer = setTimeout(this.wake, isBusy ? BUSY_TICK_MS : IDLE_TICK_MS);
      await woken;
      clearTimeout(timer);
    }
    await Promise.all([this.queue.close().catch((error: unknown) => this.warn(error)), this.monitor.idle()]);
  }

  /** Brings the queue in line with the checkpoints, and ends backfills. True while a backfill runs that it can serve. */
  private async tick(): Promise<boolean> {
    const { db, plans, jobsAtOnce } = this.options;
    const backfills = await runningBackfills(db, plans);
    const running = backfills.map(({ stored }) => stored);
    for (const id of this.sizes.keys()) if (!running.some((stored) => stored.id === id)) this.sizes.delete(id);
    for (const id of this.turns.keys()) if (!running.some(({ plan }) => plan === id)) this.turns.delete(id);
    this.stalls.keepOnly(running);
    await this.transforms.keepUpWith(running);
    const served = running.filter((stored) => this.transforms.canRun(stored));
    this.monitor.watch(served);
    // The steps after a backfill write WAL too, so a held plan does not get to them.
    const isHeld = (stored: StoredBackfill): boolean => served.includes(stored) && !this.monitor.clearance(stored.plan);
    for (const { stored, isExhausted } of backfills) if (isExhausted && !isHeld(stored)) await this.finish(stored);
    if (running.length === 0) this.started.clear();
    else
      await this.tendQueue(
        running,
        served.filter((stored) => !isHeld(stored)),
      );
    if (served.every(isHeld) || this.stopping.signal.aborted) this.queue.rest();
    else await this.queue.work(jobsAtOnce, (job) => this.handle(job));
    return served.length > 0;
  }

  /** Jobs send their own successors, so this only has to start backfills and make up for losses. */
  private async tendQueue(running: readonly StoredBackfill[], ready: readonly StoredBackfill[]): Promise<void> {
    const { db } = this.options;
    const isDue = performance.now() - this.tendedAt >= UPKEEP_MS;
    if (isDue) {
      this.tendedAt = performance.now();
      this.queue.supervise();
      await tidyJobs(db);
      for (const spent of await readSpentJobs(db)) {
        const stored = running.find(({ id }) => id === spent.backfillId);
        if (stored) await this.fail(stored, spentFailure(stored, spent));
      }
    }
    if (isDue || ready.some(({ id }) => !this.started.has(id))) await this.queue.fill(running.map(({ plan }) => plan));
    this.started = new Set(ready.map(({ id }) => id));
  }

  /** A job is a slice of time. It ends by sending the next, so that plans take turns and a stop hands over at once. */
  private async handle(job: QueuedJob): Promise<void> {
    try {
      const began = performance.now();
      const restMs = await this.advance(job);
      await this.queue.fill([job.data.plan], job, this.stopping.signal.aborted ? 0 : restMs);
      if (restMs === 0) await this.useUpTurn(job.data.plan, performance.now() - began);
    } catch (error) {
      this.warn(error);
      // The queue stores every field of what is thrown, and those of a server's error can hold a row.
      throw new Error(describeError(error));
    } finally {
      this.queue.look();
    }
  }

  /** A plan of small ranges keeps its turn for as long as one of large ranges does. */
  private async useUpTurn(plan: string, tookMs: number): Promise<void> {
    const usedMs = (this.turns.get(plan) ?? 0) + tookMs;
    this.turns.delete(plan);
    if (usedMs >= JOB_MS / 2) return;
    this.turns.set(plan, usedMs);
    await promoteJob(this.options.db, plan);
  }

  /** Returns how long the range should rest. What it throws, the queue tries again. */
  private async advance(queued: QueuedJob): Promise<number> {
    const { plan } = queued.data;
    const clearance = this.monitor.clearance(plan);
    const range = clearance && !clearance.aborted && (await takeRange(this.options.db, queued.data.range));
    if (!clearance || !range || !this.transforms.canRun(range.stored)) return HAND_BACK_MS;
    await this.queue.fill([plan]);
    this.queue.look();
    return this.runRange(range, clearance, queued.retryCount + 1).finally(() => this.wake());
  }

  private async runRange(range: ActiveRange, clearance: AbortSignal, tries: number): Promise<number> {
    const { db, logger, lockTimeoutMs = 50 } = this.options;
    const { stalls } = this;
    const { stored } = range;
    const size = this.sizes.get(stored.id) ?? new BatchSize();
    this.sizes.set(stored.id, size);
    logger.debug({ plan: stored.plan, range: range.id }, "Advancing a range");
    // A confirmation only reads, and would have to begin again.
    const signal = range.bounds.kind === "confirmation" ? this.stopping.signal : clearance;
    let hasAdvanced = false;
    const onBatch: OnBatch = (plan, outcome, took) => {
      hasAdvanced ||= typeof outcome === "object" && !outcome.blocked;
      this.options.onBatch?.(plan, outcome, took);
    };
    const transform = this.transforms.of(stored);
    try {
      return await runJob({ db, range, size, stalls, signal, onBatch, lockTimeoutMs, transform });
    } catch (error) {
      // Only tries that get nowhere count, and waiting for the application is no failure however long it lasts.
      const isHarmless = hasAdvanced || (givesWay(sqlState(error)) && !isRaised(error));
      if (!isTransient(error) || isHarmless) await this.fail(stored, error);
      else if (isStuck(error, tries)) await this.fail(stored, await stuckFailure(db, range, error, tries));
      else throw error;
      return ERROR_REST_MS;
    }
  }

  private async finish(stored: StoredBackfill): Promise<void> {
    try {
      if (await finishBackfill(this.options.db, stored)) this.ended(stored);
    } catch (error) {
      await this.fail(stored, error);
    }
  }

  private async fail(stored: StoredBackfill, error: unknown): Promise<void> {
    if (isTransient(error)) return this.warn(error);
    const failure = stepFailure(stored.plan, stored.backfill, error);
    if (await failBackfill(this.options.db, stored, failure).catch((next: unknown) => this.warn(next)))
      this.ended(stored);
  }

  /** The listener is not waited for: it may take long, or stop this worker. */
  private ended({ plan, key }: StoredBackfill): void {
    this.options.logger.debug({ plan, key }, "A backfill has ended");
    Promise.resolve()
      .then(() => this.options.onBackfillEnded?.(plan))
      .catch((error: unknown) => this.warn(error));
  }

  private warn(error: unknown): undefined {
    this.options.logger.warn({ error: describeError(error) }, "The backfill was held up, and will try again");
  }
}
