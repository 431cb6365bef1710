// Finds a connection pooler between us and the server. It only reads, and sets nothing on any session.
import type { Database } from "./database.js";
import type { Session } from "./session.js";

/**
 * `none` includes a plain TCP proxy. `transaction` includes statement mode: session locks and settings do not hold
 * there. `unknown` is a pooler that would not serve two connections at once.
 */
export type Pooling = "none" | "session" | "transaction" | "unknown";

const ROUNDS = 4;
const PATIENCE_MS = 3000;

async function backendOf({ client }: Session): Promise<number | undefined> {
  // The driver has this option for one query, and its types do not.
  const query = { text: "select pg_catalog.pg_backend_pid() as pid", query_timeout: PATIENCE_MS };
  return (await client.query<{ pid: number }>(query)).rows[0]?.pid;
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

export function detectPooling(db: Database): Promise<Pooling> {
  return db.bareSession(async (one) => {
    // The server names its process at login, for cancel requests. A pooler answers the login itself, and makes one up.
    const announced = "processID" in one.client ? one.client.processID : undefined;
    const [backend] = await one.query<{ pid: number }>("select pg_catalog.pg_backend_pid() as pid");
    if (announced === backend?.pid) return "none";
    return db
      .bareSession((other) => sharesBackends(one, other))
      .then(
        (shares): Pooling => (shares ? "transaction" : "session"),
        (): Pooling => "unknown",
      );
  });
}
