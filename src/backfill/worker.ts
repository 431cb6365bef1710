import type { Logger } from "../logger.js";
import type { Database } from "../postgres/connection/database.js";
import { describeError } from "../postgres/connection/pg-error.js";
import type { Lease } from "../store/leases.js";
import { claim, dueRanges, release } from "../store/leases.js";
import { runningBackfills } from "../store/running-backfills.js";
import type { StoredBackfill } from "../store/stored-backfill.js";
import type { OnBatch } from "./attempt.js";
import { BatchSize } from "./batch-size.js";
import { isTransient, stepFailure } from "./failures.js";
import { Monitor, type RecordHold } from "./health/monitor.js";
import { runJob } from "./job.js";
import { type FindTransform, Transforms } from "./migration/code.js";
import { openQueue, type Queue, type QueuedJob } from "./queue.js";
import { Repeats, stuckFailure } from "./repeats.js";
import { failBackfill, finishBackfill } from "./settle.js";
import { Shares } from "./shares.js";
import { Stalls } from "./stalls.js";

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
  /** Finishes the batches in flight and releases their ranges. */
  stop(): Promise<void>;
}

const BUSY_TICK_MS = 200;
const IDLE_TICK_MS = 1000;
const ERROR_REST_MS = 1000;
/** A stream of stale jobs must not keep a tick from ending backfills. */
const MOST_FETCHES = 16;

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
  private readonly jobs = new Set<Promise<void>>();
  private readonly sizes = new Map<string, BatchSize>();
  private readonly transforms: Transforms;
  private readonly stalls: Stalls;
  private readonly repeats = new Repeats();
  private readonly shares = new Shares();
  private readonly monitor: Monitor;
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
    await Promise.all([...this.jobs, this.monitor.idle()]);
    await this.queue.close().catch((error: unknown) => this.warn(error));
  }

  /** Brings the queue in line with the checkpoints, and takes jobs. True while a backfill runs that it can serve. */
  private async tick(): Promise<boolean> {
    const { db, plans } = this.options;
    const backfills = await runningBackfills(db, plans);
    for (const id of this.sizes.keys()) if (!backfills.some(({ stored }) => stored.id === id)) this.sizes.delete(id);
    const running = backfills.map(({ stored }) => stored);
    this.stalls.keepOnly(running);
    this.repeats.keepOnly(running);
    this.shares.keepOnly(running);
    await this.transforms.keepUpWith(running);
    const served = running.filter((stored) => this.transforms.canRun(stored));
    this.monitor.watch(served);
    // The steps after a backfill write WAL too, so a held plan does not get to them.
    const isHeld = (stored: StoredBackfill): boolean => served.includes(stored) && !this.monitor.clearance(stored.plan);
    for (const { stored, isExhausted } of backfills) if (isExhausted && !isHeld(stored)) await this.finish(stored);
    await this.startJobs(served.filter((stored) => !isHeld(stored)).map(({ id }) => id));
    return served.length > 0;
  }

  /** Queues a job only when this worker has room for it, so that no plan has a line of jobs ahead of another's. */
  private async startJobs(backfillIds: readonly string[]): Promise<void> {
    // Room that comes free meanwhile waits for the next tick, which sees what its plan has to offer.
    let free = this.options.jobsAtOnce - this.jobs.size;
    if (backfillIds.length === 0 || free === 0) return;
    const due = new Set(await dueRanges(this.options.db, backfillIds));
    for (let next = this.shares.next(due); next && free > 0; next = this.shares.next(due)) {
      if (this.stopping.signal.aborted) return;
      due.delete(next);
      await this.queue.send([next]);
      if (await this.takeJob(backfillIds)) free--;
    }
  }

  private async takeJob(backfillIds: readonly string[]): Promise<boolean> {
    for (let taken = 0; taken < MOST_FETCHES; taken++) {
      const job = await this.queue.fetch();
      if (!job) break;
      // A job that is dropped here is queued again by any worker that serves its backfill.
      const clearance = backfillIds.includes(job.data.walk) ? this.monitor.clearance(job.data.plan) : undefined;
      const lease = clearance && (await claim(this.options.db, job.data).catch((error: unknown) => this.warn(error)));
      if (!clearance || !lease) {
        await this.queue.complete(job);
        continue;
      }
      const began = performance.now();
      const settle = this.shares.begin(job.data.plan);
      const running: Promise<void> = this.work(job, lease, clearance).finally(() => {
        settle(performance.now() - began);
        this.jobs.delete(running);
        this.wake();
      });
      this.jobs.add(running);
      return true;
    }
    return false;
  }

  private async work(queued: QueuedJob, lease: Lease, clearance: AbortSignal): Promise<void> {
    const { db, logger, onBatch, lockTimeoutMs = 50 } = this.options;
    const { stalls } = this;
    const { stored } = lease;
    const size = this.sizes.get(stored.id) ?? new BatchSize();
    this.sizes.set(stored.id, size);
    logger.debug({ plan: stored.plan, range: lease.range }, "Advancing a range");
    // A confirmation only reads, and would have to begin again.
    const signal = lease.bounds.kind === "confirmation" ? this.stopping.signal : clearance;
    const job = { db, lease, size, stalls, signal, onBatch, lockTimeoutMs, transform: this.transforms.of(stored) };
    let restMs = ERROR_REST_MS;
    try {
      restMs = await runJob(job);
      this.repeats.forget(lease.range);
    } catch (error) {
      const isStuck = isTransient(error) && this.repeats.isStuck(lease, error);
      await this.fail(stored, isStuck ? await stuckFailure(db, lease, error).catch((next: unknown) => next) : error);
    }
    await release(db, lease, restMs).catch((error: unknown) => this.warn(error));
    await this.queue.complete(queued).catch((error: unknown) => this.warn(error));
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
