import type { ClientBase, PoolClient, QueryResultRow } from "pg";
import type { Password } from "../../config.js";
import type { Logger } from "../../logger.js";
import { Connections } from "./connections.js";
import { splitUrl } from "./parameters.js";
import { PooledSession } from "./pooled-session.js";
import { isDirect, type Pooling, poolerRefusal, poolMode } from "./pooler.js";
import { type Queryable, Session } from "./session.js";
import { configure } from "./settings.js";
import { enterSchema } from "./url-schema.js";

/** What comes before the URL's own. */
export interface Overrides {
  readonly password?: Password | undefined;
  /** As `SHOW search_path` gives it. Its schemas need not exist. */
  readonly searchPath?: string | undefined;
}

/** What a database and its view for reading have in common. */
interface Shared {
  readonly connections: Connections;
  readonly configured: WeakSet<PoolClient>;
  readonly direct: WeakMap<ClientBase, boolean>;
  /** Known once a connection has met a pooler. */
  pooling?: Pooling;
  /** The look at a pooler that is under way, which connections that open together share. */
  probe?: Promise<Pooling>;
  readonly searchPath: string | undefined;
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
    { password, searchPath }: Overrides = {},
  ) {
    this.named = !!url || ["PGHOST", "PGPORT", "PGDATABASE", "PGUSER"].some((name) => process.env[name]);
    this.shared = {
      connections: new Connections(url, logger, password),
      configured: new WeakSet(),
      direct: new WeakMap(),
      searchPath,
    };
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
  bareSession<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    return this.lendOnce(async (session) => {
      await this.isDirect(session);
      return work(session);
    });
  }

  transaction<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    return this.session((session) => session.transaction(() => work(session)));
  }

  /** Finds a pooler between us and the server. It sets nothing on any session. */
  pooling(): Promise<Pooling> {
    return this.bareSession((session) => this.poolingOf(session));
  }

  /** Gives the open transaction of a bare session the search path that every other session has. */
  setLocalSearchPath(tx: Queryable): Promise<void> {
    return this.setSearchPath(tx, true);
  }

  close(): Promise<void> {
    return this.shared.connections.close();
  }

  private async lendOnce<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const client = await this.shared.connections.take();
    try {
      return await work(new Session(client));
    } finally {
      client.release(true);
    }
  }

  private async isDirect(session: Session): Promise<boolean> {
    const direct = this.shared.direct.get(session.client) ?? (await isDirect(session));
    this.shared.direct.set(session.client, direct);
    return direct;
  }

  private async setSearchPath(q: Queryable, isLocal: boolean): Promise<void> {
    const { searchPath } = this.shared;
    const { schema } = splitUrl(this.url).parameters;
    if (searchPath !== undefined)
      await q.query("select pg_catalog.set_config('search_path', $1, $2)", [searchPath, isLocal]);
    else if (schema !== undefined) await enterSchema(q, schema, isLocal);
  }

  private async poolingOf(session: Session): Promise<Pooling> {
    const { shared } = this;
    if (await this.isDirect(session)) return "none";
    shared.probe ??= poolMode(session, (work) => this.lendOnce(work)).finally(() => (shared.probe = undefined));
    return shared.probe;
  }

  private async prepare(client: PoolClient): Promise<Session> {
    const { shared } = this;
    const session = new Session(client);
    if (shared.configured.has(client)) return session;
    await this.isDirect(session);
    // A pool that did not answer may only have been busy, so it is asked again before a refusal.
    const known = shared.pooling === "unknown" && !this.onlyReads ? undefined : shared.pooling;
    const pooling = known ?? (await this.poolingOf(session));
    if (pooling !== "none") shared.pooling = pooling;
    if (pooling === "transaction" || pooling === "unknown") {
      if (this.onlyReads) return new PooledSession(client, (tx) => this.setLocalSearchPath(tx));
      throw poolerRefusal(pooling);
    }
    await configure(session);
    await this.setSearchPath(session, false);
    shared.configured.add(client);
    return session;
  }
}
