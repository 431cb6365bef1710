// Finds a connection pooler between us and the server. It only reads, and sets nothing on any session.
import { BellowsError } from "../../errors.js";
import type { Session } from "./session.js";

/**
 * `none` includes a plain TCP proxy. `transaction` includes statement mode: session locks and settings do not hold
 * there. `unknown` is a pooler that would not serve two connections at once.
 */
export type Pooling = "none" | "session" | "transaction" | "unknown";

const ROUNDS = 4;
const PATIENCE_MS = 3000;
/** Statements that are sent together share a transaction, which the setting ends with. */
const BACKEND = "set local statement_timeout = 0; select pg_catalog.pg_backend_pid() as pid";

async function backendOf({ client }: Session): Promise<number | undefined> {
  // The driver has this option for one query, and its types do not.
  const query = { text: BACKEND, query_timeout: PATIENCE_MS };
  return [await client.query<{ pid: number }>(query)].flat().at(-1)?.rows[0]?.pid;
}

/**
 * An idle pool hands one client the same backend every time, so it takes two to tell. A pool that reuses the last
 * backend gives both the same one. A pool that rotates gives one client two.
 */
async function sharesBackends(one: Session, other: Session): Promise<boolean> {
  const backends = new Map<Session, number | undefined>();
  for (let round = 0; round < ROUNDS; round++) {
    for (const session of [one, one, other, other]) {
      const pid = await backendOf(session);
      if ((backends.get(session) ?? pid) !== pid) return true;
      backends.set(session, pid);
      if (backends.get(one) === backends.get(other)) return true;
    }
  }
  return false;
}

/** `withAnother` lends a second connection, which is needed only behind a pooler. */
export async function poolingOf(
  one: Session,
  withAnother: (work: (other: Session) => Promise<boolean>) => Promise<boolean>,
): Promise<Pooling> {
  // The server names its process at login, for cancel requests. A pooler answers the login itself, and makes one up.
  const announced = "processID" in one.client ? one.client.processID : undefined;
  const [backend] = await one.query<{ pid: number }>(BACKEND);
  if (announced === backend?.pid) return "none";
  return withAnother((other) => sharesBackends(one, other)).then(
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
