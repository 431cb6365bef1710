import pg, { type QueryResultRow } from "pg";
import type { Logger } from "../logger.js";
import { connectionError } from "./pg-error.js";
import { type Queryable, Session } from "./session.js";

/** A role's own timeouts would cut a long index build; a session that froze in a transaction must let go of its locks. */
const SESSION_SETTINGS = `set statement_timeout = 0; set lock_timeout = 0; set idle_in_transaction_session_timeout = '10s';
  set default_transaction_isolation = 'read committed'; set standard_conforming_strings = on; set extra_float_digits = 3;
  set datestyle = 'ISO'; set jit = off; set client_min_messages = warning`;

/** A pool of connections, opened on first use. */
export class Database implements Queryable {
  private readonly pool: pg.Pool;
  private readonly configured = new WeakSet<pg.PoolClient>();

  /** Without a URL, the `PG*` variables apply. */
  constructor(url: string | undefined, logger: Logger) {
    this.pool = new pg.Pool({
      connectionString: url,
      application_name: "bellows",
      max: 80,
      keepAlive: true,
      connectionTimeoutMillis: 10_000,
    });
    this.pool.on("error", (error) => logger.debug({ error: error.message }, "An idle connection was lost"));
    // The next query on a lost connection reports it. Without a listener, the process would end.
    this.pool.on("connect", (client) => client.on("error", () => {}));
  }

  query<Row extends QueryResultRow = QueryResultRow>(sql: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.session((session) => session.query<Row>(sql, values));
  }

  /** Lends a connection. If `work` throws it is closed, so no lock or setting of its reaches the next user. */
  async session<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const client = await this.pool.connect().catch((error: unknown) => {
      throw connectionError(error);
    });
    let clean = false;
    try {
      if (!this.configured.has(client)) await client.query(SESSION_SETTINGS);
      this.configured.add(client);
      const result = await work(new Session(client));
      clean = true;
      return result;
    } finally {
      client.release(!clean);
    }
  }

  transaction<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    return this.session((session) => session.transaction(() => work(session)));
  }

  close(): Promise<void> {
    return this.pool.end();
  }
}
