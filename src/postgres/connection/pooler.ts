// Finds a connection pooler between us and the server. It leaves nothing on the pool's connections.
import { BellowsError } from "../../errors.js";
import type { Session } from "./session.js";
import { APPLICATION_NAME } from "./settings.js";

/**
 * `none` includes a plain TCP proxy. `transaction` includes statement mode: session locks and settings do not hold
 * there. `unknown` is a pooler that would not serve two connections at once.
 */
export type Pooling = "none" | "session" | "transaction" | "unknown";

const VISITS_PER_BACKEND = 10;
const MOST_VISITS = 80;
const PATIENCE_MS = 3000;

/** The server names its process at login, for cancel requests. A pooler answers the login itself, and makes one up. */
const announcedTo = ({ client }: Session): number => ("processID" in client && Number(client.processID)) || 0;

/**
 * Statements that are sent together share a transaction, which the timeout ends with. PgBouncer puts our name on each
 * backend that it lends us, where a client without a name would inherit it, so behind a pooler we give ours up.
 */
const backendSql = (session: Session): string => `set local statement_timeout = 0;
  select pg_catalog.pg_backend_pid() as pid, case when pg_catalog.pg_backend_pid() <> ${announcedTo(session)}
    and pg_catalog.current_setting('application_name') = '${APPLICATION_NAME}'
    then pg_catalog.set_config('application_name', '', false) end`;

async function backendOf(session: Session): Promise<number | undefined> {
  // The driver has this option for one query, and its types do not.
  const query = { text: backendSql(session), query_timeout: PATIENCE_MS };
  return [await session.client.query<{ pid: number }>(query)].flat().at(-1)?.rows[0]?.pid;
}

/** Lends a second connection, and closes it afterwards. */
type WithAnother = (work: (other: Session) => Promise<boolean>) => Promise<boolean>;

/**
 * An idle pool hands one client the same backend every time, so it takes two to tell. A pool that reuses the last
 * backend gives both the same one. A pool that rotates gives one client two.
 *
 * One address may lead to several processes, each with a pool of its own, so visitors come until one must have met
 * ours. Each new backend may stand for another process. They come one by one, since a session pool may be small.
 */
async function sharesBackends(one: Session, withAnother: WithAnother): Promise<boolean> {
  const ours = await backendOf(one);
  const seen = new Set([ours]);
  async function visit(other: Session): Promise<boolean> {
    const theirs = await backendOf(other);
    seen.add(theirs);
    return theirs === ours || (await backendOf(other)) !== theirs || (await backendOf(one)) !== ours;
  }
  for (let visits = 0; visits < Math.min(MOST_VISITS, seen.size * VISITS_PER_BACKEND); visits++) {
    if (await withAnother(visit)) return true;
  }
  return false;
}

/** Must be the first that a connection is asked. */
export async function isDirect(session: Session): Promise<boolean> {
  const [backend] = await session.query<{ pid: number }>(backendSql(session));
  return announcedTo(session) === backend?.pid;
}

/** For a session that is not direct. */
export function poolMode(one: Session, withAnother: WithAnother): Promise<Pooling> {
  return sharesBackends(one, withAnother).then(
    (shares): Pooling => (shares ? "transaction" : "session"),
    (): Pooling => "unknown",
  );
}

export function poolerRefusal(pooling: "transaction" | "unknown"): BellowsError {
  const which =
    pooling === "transaction"
      ? "in transaction or statement mode, where a session's locks and settings do not hold"
      : "that did not serve two sessions at once";
  return new BellowsError(
    "pooled_connection",
    `This command needs a direct connection, and this one goes through a pooler ${which}.`,
    "Nothing was changed. Give Bellows the server's own address, or a pool in session mode. The application may keep its pooler.",
  );
}
