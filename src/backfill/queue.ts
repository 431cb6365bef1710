// The only file that knows pg-boss. A job says "advance this range"; losing or repeating one is harmless.
import { getConstructionPlans, PgBoss } from "pg-boss";
import { messageOf } from "../errors.js";
import type { Logger } from "../logger.js";
import type { Database } from "../postgres/connection/database.js";
import { sqlState } from "../postgres/connection/pg-error.js";
import type { Queryable } from "../postgres/connection/session.js";
import { closeContents, createPrivateSchema } from "../postgres/sql/private.js";
import type { DueRange } from "../store/leases.js";
import { publishesOurs, refuseIfPublished } from "../store/subscribers.js";

const SCHEMA = "bellows_queue";
const QUEUE = "advance-range";
const KEEP_SECONDS = 120;

export interface QueuedJob {
  readonly id: string;
  readonly data: DueRange;
}

export interface Queue {
  /** Does nothing for a range that already has a job waiting. */
  send(ranges: readonly DueRange[]): Promise<void>;
  fetch(): Promise<QueuedJob | undefined>;
  complete(job: QueuedJob): Promise<void>;
  close(): Promise<void>;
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
    registerInstance: false,
    reindex: false,
    monitorVacuum: false,
    maintenanceIntervalSeconds: KEEP_SECONDS,
  });
  boss.on("error", (error) => logger.debug({ error: messageOf(error) }, "The queue's upkeep failed"));
  const close = (): Promise<void> => boss.stop({ graceful: false });
  try {
    // The loser of a race to install can miss the new schema in its catalog cache, and tries to create it again.
    await boss.start().catch((error: unknown) => (sqlState(error) === "23505" ? boss.start() : Promise.reject(error)));
    // Only a killed worker leaves a job behind. Its range comes back through the lease, so the job just expires.
    await boss.createQueue(QUEUE, {
      policy: "short",
      retryLimit: 0,
      expireInSeconds: KEEP_SECONDS,
      retentionSeconds: KEEP_SECONDS,
      deleteAfterSeconds: KEEP_SECONDS,
    });
    if (isNew) await db.transaction((tx) => tx.query(closeContents(SCHEMA)));
    if (isPublished) await db.query(DROP_DAILY_TABLES);
  } catch (error) {
    await close().catch(() => {});
    throw error;
  }
  return {
    async send(ranges) {
      await boss.insert(
        QUEUE,
        ranges.map((data) => ({ data, singletonKey: data.range })),
      );
    },
    fetch: async () => (await boss.fetch<DueRange>(QUEUE))[0],
    async complete(job) {
      await boss.deleteJob(QUEUE, job.id);
    },
    close,
  };
}

/** pg-boss sends whole transactions as one text, and wants the rows of all their statements. */
function runStatements(db: Database, text: string, values: unknown[] | undefined): Promise<unknown[]> {
  return db.session(async ({ client }) => [await client.query(text, values)].flat().flatMap((result) => result.rows));
}
