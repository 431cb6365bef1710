// Why a connection could not be opened. The driver gives its own errors no code, so they are told by their text.
import { BellowsError, messageOf } from "../../errors.js";
import { isConnectionLost, sqlState } from "./pg-error.js";

const NO_TLS = /does not support SSL/;
const WHERE = "--database-url, DATABASE_URL or the PG* variables";

/** By the error's code and message. The first that fits is given. */
const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^28P01|password/, `Check the user and the password in ${WHERE}, in the password option, or in ~/.pgpass.`],
  [/^3D000/, `Check the database's name in ${WHERE}. Bellows creates no database.`],
  [/^53300/, "Close other connections, or raise the limit of the server or the role."],
  [/channel_binding/, "Channel binding needs TLS and scram-sha-256 on the server."],
  [/^ERR_TLS_CERT_ALTNAME/, "Connect by a name that the server's certificate has, or use sslmode=verify-ca."],
  [/^28000|alert/, "Check the user, sslmode, and sslcert with sslkey, against the server's pg_hba.conf."],
  [
    /certificate|CRL/,
    "Check that sslrootcert or PGSSLROOTCERT names the authority that signed the server's certificate.",
  ],
  [NO_TLS, "Turn TLS on in the server, or allow a plain connection with sslmode=prefer."],
];

/** Whether the same login could fare better with TLS turned the other way. */
export function mayDependOnTls(error: unknown): boolean {
  const state = sqlState(error);
  // PgBouncer reports every refusal as a protocol violation.
  if (state !== undefined) return state.startsWith("28") || state === "08P01";
  if (error instanceof AggregateError || isConnectionLost(error)) return false;
  return error instanceof Error && !("syscall" in error) && !/timeout/.test(error.message);
}

function describe(error: unknown): { code: string; text: string } {
  const cause: unknown = error instanceof AggregateError ? error.errors[0] : error;
  const text = messageOf(cause)
    .trim()
    .replace(/^SASL.*password must be.*/, "the server asks for a password, and none was given");
  return { code: cause instanceof Error && "code" in cause ? String(cause.code) : "", text };
}

/** `errors` has one for each way that was tried. */
export function connectionError(errors: readonly unknown[]): BellowsError {
  const causes = errors.map(describe).filter(({ text }) => errors.length === 1 || !NO_TLS.test(text));
  const hint = HINTS.find(([sign]) => causes.some(({ code, text }) => sign.test(`${code} ${text}`)))?.[1];
  return new BellowsError(
    "connection_failed",
    `Cannot connect to PostgreSQL: ${[...new Set(causes.map(({ text }) => text))].join("; then ")}.`,
    hint ?? `Check that the server is up, and check ${WHERE}.`,
  );
}

/** The driver tries a server on this machine when it is told of none. */
export function withoutSettings(error: BellowsError): BellowsError {
  return new BellowsError(
    error.code,
    `No database is set: there is no --database-url, DATABASE_URL or PGHOST. So Bellows tried the default, on localhost. ${error.message}`,
    "Set DATABASE_URL to postgres://user:password@host:5432/database, in the environment or in a .env file.",
  );
}
