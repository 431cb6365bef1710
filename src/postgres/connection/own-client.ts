// The application that embeds us shares the `pg` module, and may have changed its type parsers and its defaults.
import pg, { type ClientConfig } from "pg";
// @ts-expect-error The package has no types for this file.
import textParsers from "pg-types/lib/textParsers.js";

export interface OwnConfig extends ClientConfig {
  /** Comes before the URL's password, which the driver's own option does not. */
  readonly askPassword?: (() => Promise<string>) | undefined;
}

type Parser = (text: string) => unknown;

/** The parsers that the driver ships with. Its own table of them is the one that applications write to. */
const PARSERS = new Map<number, Parser>();
textParsers.init((oid: number, parse: Parser) => PARSERS.set(oid, parse));
const types = { getTypeParser: (oid: number) => PARSERS.get(oid) ?? String };

/** The driver has these fields, and its types do not. */
interface Internals {
  binary: boolean;
  password: unknown;
  readonly connectionParameters: Record<string, unknown>;
}

export class OwnClient extends pg.Client {
  constructor(config: OwnConfig = {}) {
    super({ ...config, types });
    // The driver takes `pg.defaults` in place of any false value, so these can be turned off only afterwards.
    const internals = this as unknown as Internals;
    const hasOptions = /[?&]options=[^&]/.test(config.connectionString ?? "") || process.env.PGOPTIONS;
    internals.binary = false;
    Object.assign(internals.connectionParameters, {
      query_timeout: config.query_timeout,
      statement_timeout: false,
      lock_timeout: false,
      idle_in_transaction_session_timeout: false,
      ...(!hasOptions && { options: undefined }),
    });
    const { askPassword } = config;
    if (!askPassword) return;
    internals.password = (): Promise<string> =>
      askPassword().catch((error: unknown) => {
        // The driver would leave the login open until the server tires of it.
        setImmediate(() => this.connection.stream.destroy());
        throw error;
      });
  }
}
