import type { Database } from "../db/database.js";
import { describeError } from "../db/pg-error.js";
import type { Logger } from "../logger.js";
import { BatchSize } from "./batch-size.js";
import { isTransient, stepFailure } from "./failures.js";
import { claim, dueRanges, type Lease, release, type StoredWalk } from "./leases.js";
import { type FindTransform, Transforms } from "./migration/code.js";
import { type Job, openQueue, type Queue } from "./queue.js";
import { failWalk, finishWalk, runningWalks } from "./settle.js";
import { runSlice } from "./slice.js";
import { Stalls } from "./stalls.js";

export interface BackfillWorkerOptions {
  readonly db: Database;
  readonly logger: Logger;
  /** How many ranges this process advances at once. */
  readonly lanes: number;
  /** Works only for these plans. The default is all. */
  readonly plans?: readonly string[];
  readonly findTransform?: FindTransform;
  /** Called in the one process that ends a walk, whether it is done or has failed. */
  onWalkEnded?(plan: string): unknown;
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
/** A stream of stale jobs must not keep a tick from ending walks. */
const JOBS_PER_TICK = 64;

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
  private readonly slices = new Set<Promise<void>>();
  private readonly sizes = new Map<string, BatchSize>();
  private readonly transforms: Transforms;
  private readonly stalls: Stalls;
  wake = (): void => {};

  constructor(
    private readonly options: BackfillWorkerOptions,
    private readonly queue: Queue,
  ) {
    this.transforms = new Transforms(options.findTransform, options.logger);
    this.stalls = new Stalls(options.logger);
  }

  abort(): void {
    this.stopping.abort();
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
    await Promise.all(this.slices);
    await this.queue.close().catch((error: unknown) => this.warn(error));
  }

  /** Brings the queue in line with the checkpoints, and takes jobs. True while a walk runs that it can serve. */
  private async tick(): Promise<boolean> {
    const { db, plans } = this.options;
    const walks = await runningWalks(db, plans);
    for (const id of this.sizes.keys()) if (!walks.some(({ stored }) => stored.id === id)) this.sizes.delete(id);
    const running = walks.map(({ stored }) => stored);
    this.stalls.keepOnly(running);
    await this.transforms.keepUpWith(running);
    for (const { stored, isExhausted } of walks) if (isExhausted) await this.finish(stored);
    const served = running.filter((stored) => this.transforms.canRun(stored));
    if (served.length === 0) return false;
    const due = await dueRanges(
      db,
      served.map(({ id }) => id),
    );
    if (due.length > 0) {
      await this.queue.send(due);
      await this.takeJobs(served);
    }
    return true;
  }

  private async takeJobs(served: readonly StoredWalk[]): Promise<void> {
    const { db, lanes } = this.options;
    for (let taken = 0; taken < JOBS_PER_TICK && this.slices.size < lanes && !this.stopping.signal.aborted; taken++) {
      const job = await this.queue.fetch();
      if (!job) return;
      // A job that is dropped here is queued again by any worker that serves its walk.
      const isOurs = served.some(({ id }) => id === job.data.walk);
      const lease = isOurs ? await claim(db, job.data).catch((error: unknown) => this.warn(error)) : undefined;
      if (!lease) {
        await this.queue.complete(job);
        continue;
      }
      const slice: Promise<void> = this.work(job, lease).finally(() => {
        this.slices.delete(slice);
        this.wake();
      });
      this.slices.add(slice);
    }
  }

  private async work(job: Job, lease: Lease): Promise<void> {
    const { db, logger } = this.options;
    const { stalls } = this;
    const { stored } = lease;
    const size = this.sizes.get(stored.id) ?? new BatchSize();
    this.sizes.set(stored.id, size);
    logger.debug({ plan: stored.plan, range: lease.range }, "Advancing a range");
    const slice = { db, lease, size, stalls, signal: this.stopping.signal, transform: this.transforms.of(stored) };
    const restMs = await runSlice(slice).catch(async (error: unknown) => {
      await this.fail(stored, error);
      return ERROR_REST_MS;
    });
    await release(db, lease, restMs).catch((error: unknown) => this.warn(error));
    await this.queue.complete(job).catch((error: unknown) => this.warn(error));
  }

  private async finish(stored: StoredWalk): Promise<void> {
    try {
      if (await finishWalk(this.options.db, stored)) this.ended(stored);
    } catch (error) {
      await this.fail(stored, error);
    }
  }

  private async fail(stored: StoredWalk, error: unknown): Promise<void> {
    if (isTransient(error)) return this.warn(error);
    const failure = stepFailure(stored.plan, stored.walk, error);
    if (await failWalk(this.options.db, stored, failure).catch((next: unknown) => this.warn(next))) this.ended(stored);
  }

  /** The listener is not waited for: it may take long, or stop this worker. */
  private ended({ plan, key }: StoredWalk): void {
    this.options.logger.debug({ plan, key }, "A walk has ended");
    Promise.resolve()
      .then(() => this.options.onWalkEnded?.(plan))
      .catch((error: unknown) => this.warn(error));
  }

  private warn(error: unknown): undefined {
    this.options.logger.warn({ error: describeError(error) }, "The backfill was held up, and will try again");
  }
}
