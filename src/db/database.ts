import pg, { type QueryResultRow } from "pg";
import { BellowsError } from "../errors.js";
import type { Logger } from "../logger.js";
import { connectionError } from "./pg-error.js";
import { type Queryable, Session } from "./session.js";

/** A role's own timeouts would cut a long index build; a session that froze in a transaction must let go of its locks. */
const SESSION_SETTINGS = `set statement_timeout = 0; set lock_timeout = 0; set idle_in_transaction_session_timeout = '10s';
  set default_transaction_isolation = 'read committed'; set standard_conforming_strings = on; set extra_float_digits = 3;
  set datestyle = 'ISO'; set jit = off; set client_min_messages = warning`;

/** Lets the server notice a dead client, even mid-statement, and free its locks. Not every server has every setting. */
const OPTIONAL_SETTINGS = `do $$ declare setting text[]; begin
  foreach setting slice 1 in array array[['client_connection_check_interval', '1s'], ['tcp_keepalives_idle', '20'],
    ['tcp_keepalives_interval', '5'], ['tcp_keepalives_count', '4'], ['idle_session_timeout', '0'], ['transaction_timeout', '0']]
  loop
    begin perform pg_catalog.set_config(setting[1], setting[2], false); exception when others then null; end;
  end loop;
end $$`;

export const OLDEST_SERVER = 14;

async function configure(session: Session): Promise<void> {
  const [server] = await session.query<{ major: number }>(`${SESSION_SETTINGS}; ${OPTIONAL_SETTINGS};
    select pg_catalog.current_setting('server_version_num')::integer / 10000 as major`);
  if (server && server.major < OLDEST_SERVER) {
    throw new BellowsError(
      "unsupported_server",
      `This server runs PostgreSQL ${server.major}, and Bellows needs ${OLDEST_SERVER} or later.`,
      "Nothing was changed. Upgrade the server first.",
    );
  }
}

/** A pool of connections, opened on first use. */
export class Database implements Queryable {
  /** A URL or a `PG*` variable names a database, so connecting is no guess. */
  readonly named: boolean;
  private readonly pool: pg.Pool;
  private readonly configured = new WeakSet<pg.PoolClient>();

  /** Without a URL, the `PG*` variables apply. */
  constructor(url: string | undefined, logger: Logger) {
    this.named = !!url || ["PGHOST", "PGPORT", "PGDATABASE", "PGUSER"].some((name) => process.env[name]);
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
    const client = await this.connect();
    const session = new Session(client);
    let clean = false;
    try {
      if (!this.configured.has(client)) await configure(session);
      this.configured.add(client);
      const result = await work(session);
      clean = true;
      return result;
    } finally {
      client.release(!clean);
    }
  }

  /** Lends a connection without applying our settings, which would outlive it behind a pooler. It is then closed. */
  async bareSession<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const client = await this.connect();
    try {
      return await work(new Session(client));
    } finally {
      client.release(true);
    }
  }

  transaction<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    return this.session((session) => session.transaction(() => work(session)));
  }

  close(): Promise<void> {
    return this.pool.end();
  }

  private async connect(): Promise<pg.PoolClient> {
    try {
      return await this.pool.connect();
    } catch (error) {
      throw connectionError(error);
    }
  }
}
