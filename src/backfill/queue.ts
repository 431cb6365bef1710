// The only file that knows pg-boss. A job says "advance this range"; losing or repeating one is harmless.
import { getConstructionPlans, PgBoss } from "pg-boss";
import { messageOf } from "../errors.js";
import type { Logger } from "../logger.js";
import { MAX_CONCURRENCY } from "../plan/schema.js";
import type { Database } from "../postgres/connection/database.js";
import { sqlState } from "../postgres/connection/pg-error.js";
import type { Queryable } from "../postgres/connection/session.js";
import { closeContents, createPrivateSchema } from "../postgres/sql/private.js";
import { QUEUE, type RangeJob, rangesToQueue, QUEUE_SCHEMA as SCHEMA } from "../store/jobs.js";
import { createStore } from "../store/migrate.js";
import { publishesOurs, refuseIfPublished } from "../store/subscribers.js";

const QUEUE_OPTIONS = {
  // One job waiting and one running for each range, at most.
  policy: "stately",
  // The least that pg-boss allows.
  heartbeatSeconds: 10,
  // The heartbeat tells a dead job from a slow one, and a confirmation reads a whole table.
  expireInSeconds: 23 * 3600,
  retryLimit: 9,
  retryDelay: 1,
  retryBackoff: true,
  retryDelayMax: 3,
  deleteAfterSeconds: 60,
} as const;

/** A plan is a group, and its tier is its concurrency. */
const GROUP_CONCURRENCY = {
  default: 1,
  tiers: Object.fromEntries(Array.from({ length: MAX_CONCURRENCY }, (_, at) => [at + 1, at + 1])),
};

export interface QueuedJob {
  readonly id: string;
  readonly data: RangeJob;
  /** The tries that came before this one. */
  readonly retryCount: number;
}

/** The job is done when it returns, and is tried again later if it throws. */
export type Handler = (job: QueuedJob) => Promise<void>;

export class Queue {
  private takers: string[] = [];
  private upkeep: Promise<void> | undefined;
  private readonly leaving = new Set<Promise<void>>();

  constructor(
    private readonly boss: PgBoss,
    private readonly db: Database,
    private readonly logger: Logger,
  ) {}

  /** Sends the jobs that these plans lack. A job that is about to end gives up its turn, and its range rests for `restMs`. */
  async fill(plans: readonly string[], ending?: QueuedJob, restMs = 0): Promise<void> {
    const resting = restMs > 0 ? ending?.data.range : undefined;
    const ranges = await rangesToQueue(this.db, plans, ending && { id: ending.id, resting });
    if (ranges.length === 0) return;
    await this.boss.insert(
      QUEUE,
      ranges.map(({ concurrency, ...data }) => ({
        data,
        singletonKey: data.range,
        group: { id: data.plan, tier: String(concurrency) },
        // As text, the server counts it from its own clock.
        ...(data.range === resting ? { startAfter: (restMs / 1000).toFixed(3) } : {}),
      })),
    );
  }

  /** Takes up to `atOnce` jobs at a time from now on, and looks for one now. */
  async work(atOnce: number, handler: Handler): Promise<void> {
    this.look();
    const options = { groupConcurrency: GROUP_CONCURRENCY, pollingIntervalSeconds: 0.5 };
    while (this.takers.length < atOnce) {
      const taker = await this.boss.work<RangeJob>(QUEUE, options, async (jobs) => {
        for (const job of jobs) await handler(job);
      });
      this.takers.push(taker);
    }
  }

  /** Looks for jobs now, not at the next poll. */
  look(): void {
    for (const id of this.takers) this.boss.notifyWorker(id);
  }

  /** Takes no more jobs. Those that are running go on. */
  rest(): void {
    for (const id of this.takers.splice(0)) {
      const left: Promise<void> = this.boss.offWork(QUEUE, { id, wait: true }).finally(() => this.leaving.delete(left));
      this.leaving.add(left);
    }
  }

  /** Lets pg-boss retry the jobs of dead workers, and delete old ones. It writes, so an idle worker does not ask for it. */
  supervise(): void {
    this.upkeep ??= this.boss
      .supervise(QUEUE)
      .catch((error: unknown) => this.logger.debug({ error: messageOf(error) }, "The queue's upkeep failed"))
      .finally(() => {
        this.upkeep = undefined;
      });
  }

  /** Waits for the jobs that are running. */
  async close(): Promise<void> {
    this.rest();
    await Promise.all([...this.leaving, this.upkeep]);
    await this.boss.stop({ graceful: false });
  }
}

async function isInstalled(q: Queryable): Promise<boolean> {
  return (await q.query("select from pg_catalog.pg_tables where schemaname = $1 limit 1", [SCHEMA])).length > 0;
}

/** Makes the queue's tables, if they are missing, in a transaction that is going to be rolled back. */
export async function tryQueue(trial: Queryable): Promise<void> {
  if (await isInstalled(trial)) return;
  const [, sql] = /^\s*BEGIN;(.*)COMMIT;\s*$/s.exec(getConstructionPlans(SCHEMA, { createSchema: false })) ?? [];
  if (sql === undefined) throw new Error("pg-boss no longer installs itself in one transaction");
  await trial.query(`${createPrivateSchema(SCHEMA)}; ${sql}`);
}

/** We keep no statistics. These tables are named after the day, so no subscriber could be given them beforehand. */
const DROP_DAILY_TABLES = `do $$ declare daily regclass; begin
  for daily in select inhrelid from pg_catalog.pg_inherits where inhparent = '${SCHEMA}.queue_stats'::regclass
  loop execute format('drop table if exists %s', daily); end loop;
end $$`;

/** Installs the queue if need be. pg-boss does that under a lock, so processes may start together. */
export async function openQueue(db: Database, logger: Logger): Promise<Queue> {
  await createStore(db);
  const isNew = !(await isInstalled(db));
  const isPublished = isNew && (await publishesOurs(db));
  if (isPublished && !db.subscribersReady)
    await db.session((session) => session.trial(() => refuseIfPublished(session, () => tryQueue(session))));
  if (isNew) await db.transaction((tx) => tx.query(createPrivateSchema(SCHEMA)));
  const boss = new PgBoss({
    db: { executeSql: async (text, values) => ({ rows: await runStatements(db, text, values) }) },
    schema: SCHEMA,
    createSchema: false,
    schedule: false,
    supervise: false,
    registerInstance: false,
    reindex: false,
    monitorVacuum: false,
    monitorIntervalSeconds: 1,
    maintenanceIntervalSeconds: QUEUE_OPTIONS.deleteAfterSeconds,
  });
  boss.on("error", (error) => logger.debug({ error: messageOf(error) }, "The queue could not be read"));
  try {
    // The loser of a race to install can miss the new schema in its catalog cache, and tries to create it again.
    await boss.start().catch((error: unknown) => (sqlState(error) === "23505" ? boss.start() : Promise.reject(error)));
    await boss.createQueue(QUEUE, QUEUE_OPTIONS);
    if (isNew) await db.transaction((tx) => tx.query(closeContents(SCHEMA)));
    if (isPublished) await db.query(DROP_DAILY_TABLES);
  } catch (error) {
    await boss.stop({ graceful: false }).catch(() => {});
    throw error;
  }
  return new Queue(boss, db, logger);
}

/** Leaves the first jobs of a plan's backfills on the queue, for workers that may start later. */
export async function queueBackfills(db: Database, logger: Logger, plan: string): Promise<void> {
  const queue = await openQueue(db, logger);
  await queue.fill([plan]).finally(() => queue.close());
}

/** pg-boss sends whole transactions as one text, and wants the rows of all their statements. */
function runStatements(db: Database, text: string, values: unknown[] | undefined): Promise<unknown[]> {
  return db.session(async ({ client }) => [await client.query(text, values)].flat().flatMap((result) => result.rows));
}
