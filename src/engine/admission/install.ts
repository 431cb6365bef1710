// Makes the tables of ours that are missing. Where a publication would take them in, its subscribers must have them first.
import type { Program } from "../../plan/step.js";
import type { Database } from "../../postgres/connection/database.js";
import { applyMigrations, createStore } from "../../store/migrate.js";
import { publishesOurs, refuseIfPublished } from "../../store/subscribers.js";
import type { Context } from "../context.js";

const archiveSql = (program: Program | undefined): string[] =>
  (program?.steps ?? []).flatMap((step) =>
    step.kind === "transaction" && step.title.startsWith("Create the archive of ") ? step.sql : [],
  );

/** One refusal names all that is to come, so that the subscribers are prepared once. */
async function requireUnpublished(db: Database, program: Program | undefined): Promise<void> {
  const { tryQueue } = await import("../../backfill/queue.js");
  await db.session((session) =>
    session.trial(() =>
      refuseIfPublished(session, async () => {
        await applyMigrations(session);
        await tryQueue(session);
        for (const sql of archiveSql(program)) await session.query(sql);
      }),
    ),
  );
}

/** `program` is that of a plan which is about to start. */
export async function install({ db, logger }: Context, program?: Program): Promise<void> {
  const isPublished = await publishesOurs(db);
  if (isPublished && !db.subscribersReady) await requireUnpublished(db, program);
  await createStore(db);
  if (!isPublished || !db.subscribersReady) return;
  // The command that first needs the queue may come without the flag.
  const { openQueue } = await import("../../backfill/queue.js");
  await (await openQueue(db, logger)).close();
}
