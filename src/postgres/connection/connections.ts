import pg from "pg";
import type { Password } from "../../config.js";
import { BellowsError } from "../../errors.js";
import type { Logger } from "../../logger.js";
import { BoundClient } from "./bound-client.js";
import { connectionError, mayDependOnTls, withoutSettings } from "./connection-error.js";
import { OwnClient, type OwnConfig } from "./own-client.js";
import { badParameter, oneOf, splitUrl, unsupported } from "./parameters.js";
import { askPassword } from "./password.js";
import { APPLICATION_NAME } from "./settings.js";
import { endOnSilence } from "./silence.js";
import { tlsAttempts } from "./tls.js";

const CONNECT_SECONDS = "10";
const SEVERAL_HOSTS = /^[^/]*\/\/([^/?]*@)?[^/?@]*,[^/?@]*([/?]|$)/;

function configsFor(url: string | undefined, password: Password | undefined): pg.PoolConfig[] {
  const oneHost = (): BellowsError => unsupported("several hosts in one connection", "Name the primary alone.");
  if (SEVERAL_HOSTS.test(url ?? "")) throw oneHost();
  const { rest, parameters } = splitUrl(url);
  const { host } = new pg.Client({ connectionString: rest, sslnegotiation: "postgres" });
  if (host.includes(",")) throw oneHost();
  const { connect_timeout: seconds = CONNECT_SECONDS, channel_binding = "prefer", sslnegotiation } = parameters;
  if (!/^-?\d{1,6}$/.test(seconds)) throw badParameter(`connect_timeout is "${seconds}".`, "Give it in whole seconds.");
  const isBound = oneOf("channel_binding", channel_binding, ["disable", "prefer", "require"]) === "require";
  return tlsAttempts(parameters, host).map((ssl): pg.PoolConfig & OwnConfig => ({
    connectionString: rest,
    ssl,
    sslnegotiation: oneOf("sslnegotiation", (ssl && sslnegotiation) || "postgres", ["postgres", "direct"] as const),
    Client: isBound ? BoundClient : OwnClient,
    askPassword: password === undefined ? undefined : () => askPassword(password),
    application_name: APPLICATION_NAME,
    max: 80,
    keepAlive: true,
    keepAliveInitialDelayMillis: 20_000,
    connectionTimeoutMillis: Math.max(0, Number(seconds)) * 1000,
  }));
}

/** Connections to one database, opened on first use. Each way that `sslmode` allows has a pool of its own. */
export class Connections {
  /** The one that last worked comes first. */
  private pools: readonly pg.Pool[] | undefined;
  private isClosed = false;
  /** Out of sight of whatever prints this object. */
  readonly #password: Password | undefined;

  constructor(
    private readonly url: string | undefined,
    private readonly logger: Logger,
    password?: Password,
  ) {
    this.#password = password;
  }

  async take(): Promise<pg.PoolClient> {
    if (this.isClosed) throw connectionError([new Error("its connections have been closed")]);
    this.pools ??= this.open();
    const { pools } = this;
    const errors: unknown[] = [];
    for (const pool of pools) {
      try {
        const client = await pool.connect();
        this.pools = [pool, ...pools.filter((other) => other !== pool)];
        return client;
      } catch (error) {
        if (error instanceof BellowsError) throw error;
        errors.push(error);
        if (!mayDependOnTls(error)) break;
      }
    }
    const isUnset = !this.url && !["PGHOST", "PGPORT", "PGDATABASE", "PGUSER"].some((name) => process.env[name]);
    throw isUnset ? withoutSettings(connectionError(errors)) : connectionError(errors);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all((this.pools ?? []).map((pool) => pool.end()));
  }

  private open(): pg.Pool[] {
    try {
      return configsFor(this.url, this.#password).map((config) =>
        new pg.Pool(config)
          .on("error", (error) => this.logger.debug({ error: error.message }, "An idle connection was lost"))
          // The next query on a lost connection reports it. Without a listener, the process would end.
          .on("connect", (client) => client.on("error", () => {}))
          .on("connect", (client) => endOnSilence(client, config)),
      );
    } catch (error) {
      if (error instanceof BellowsError) throw error;
      const hint = "Write it as postgres://user:password@host:5432/database. Percent-encode # ? / % in a password.";
      throw badParameter("The database URL is not valid.", hint);
    }
  }
}
