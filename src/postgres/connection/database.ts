import type { PoolClient, QueryResultRow } from "pg";
import type { Logger } from "../../logger.js";
import { Connections } from "./connections.js";
import { PooledSession } from "./pooled-session.js";
import { type Pooling, poolerRefusal, poolingOf } from "./pooler.js";
import { type Queryable, Session } from "./session.js";
import { configure } from "./settings.js";

/** What a database and its view for reading have in common. */
interface Shared {
  readonly connections: Connections;
  readonly configured: WeakSet<PoolClient>;
  /** Known once a connection has met a pooler. */
  pooling?: Pooling;
}

/** A pool of connections, opened on first use. It refuses a pooler in which a session's locks and settings do not hold. */
export class Database implements Queryable {
  /** A URL or a `PG*` variable names a database, so connecting is no guess. */
  readonly named: boolean;
  private shared: Shared;
  private onlyReads = false;

  /** Without a URL, the `PG*` variables apply. */
  constructor(
    private readonly url: string | undefined,
    private readonly logger: Logger,
    /** The subscribers of its publications have the tables that Bellows is about to create. */
    readonly subscribersReady: boolean = false,
  ) {
    this.named = !!url || ["PGHOST", "PGPORT", "PGDATABASE", "PGUSER"].some((name) => process.env[name]);
    this.shared = { connections: new Connections(url, logger), configured: new WeakSet() };
  }

  /** The same connections, for work that keeps nothing from one transaction to the next, and so can use any pooler. */
  forReading(): Database {
    const view = new Database(this.url, this.logger, this.subscribersReady);
    view.shared = this.shared;
    view.onlyReads = true;
    return view;
  }

  query<Row extends QueryResultRow = QueryResultRow>(sql: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.session((session) => session.query<Row>(sql, values));
  }

  /** Lends a connection. If `work` throws it is closed, so no lock or setting of its reaches the next user. */
  async session<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const client = await this.shared.connections.take();
    let clean = false;
    try {
      const result = await work(await this.prepare(client));
      clean = true;
      return result;
    } finally {
      client.release(!clean);
    }
  }

  /** Lends a connection without applying our settings, which would outlive it behind a pooler. It is then closed. */
  async bareSession<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const client = await this.shared.connections.take();
    try {
      return await work(new Session(client));
    } finally {
      client.release(true);
    }
  }

  transaction<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    return this.session((session) => session.transaction(() => work(session)));
  }

  /** Finds a pooler between us and the server. It sets nothing on any session. */
  pooling(): Promise<Pooling> {
    return this.bareSession((session) => poolingOf(session, (work) => this.bareSession(work)));
  }

  close(): Promise<void> {
    return this.shared.connections.close();
  }

  private async prepare(client: PoolClient): Promise<Session> {
    const { shared } = this;
    const session = new Session(client);
    if (shared.configured.has(client)) return session;
    // A pool that did not answer may only have been busy, so it is asked again before a refusal.
    const known = shared.pooling === "unknown" && !this.onlyReads ? undefined : shared.pooling;
    const pooling = known ?? (await poolingOf(session, (work) => this.bareSession(work)));
    if (pooling !== "none") shared.pooling = pooling;
    if (pooling === "transaction" || pooling === "unknown") {
      if (this.onlyReads) return new PooledSession(client);
      throw poolerRefusal(pooling);
    }
    await configure(session);
    shared.configured.add(client);
    return session;
  }
}
