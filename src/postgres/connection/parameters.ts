// The connection parameters that the driver ignores, or reads otherwise than psql does.
import { BellowsError } from "../../errors.js";

/** Each with the variable that gives it when the URL does not. */
const VARIABLES = {
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslpassword: undefined,
  sslcertmode: "PGSSLCERTMODE",
  sslcrl: "PGSSLCRL",
  sslcrldir: "PGSSLCRLDIR",
  sslnegotiation: "PGSSLNEGOTIATION",
  ssl_min_protocol_version: "PGSSLMINPROTOCOLVERSION",
  ssl_max_protocol_version: "PGSSLMAXPROTOCOLVERSION",
  requiressl: "PGREQUIRESSL",
  channel_binding: "PGCHANNELBINDING",
  gssencmode: "PGGSSENCMODE",
  require_auth: "PGREQUIREAUTH",
  connect_timeout: "PGCONNECT_TIMEOUT",
  hostaddr: "PGHOSTADDR",
  service: undefined,
  dbname: undefined,
  // The driver's own. It would give up on an index build.
  query_timeout: undefined,
  // Prisma's.
  schema: undefined,
  sslaccept: undefined,
} as const;

type Name = keyof typeof VARIABLES;
export type Parameters = { readonly [name in Name]?: string };

/** To ignore one of these would lead to another database, or drop a safeguard that was asked for. */
const UNSUPPORTED: Parameters = {
  service: "Give the host, database and user in the URL.",
  hostaddr: "Give the address as the host.",
  dbname: "Give the database as the URL's path.",
  sslcrldir: "Give the revocation lists in one file, with sslcrl.",
  require_auth: "Use sslmode=verify-full or channel_binding=require.",
};

const isName = (name: string): name is Name => Object.hasOwn(VARIABLES, name);

export function badParameter(message: string, hint: string): BellowsError {
  return new BellowsError("invalid_config", message, hint);
}

export function unsupported(what: string, hint: string): BellowsError {
  return badParameter(`psql supports ${what}, and Bellows does not.`, hint);
}

export function oneOf<Value extends string>(name: string, given: string, values: readonly Value[]): Value {
  const value = values.find((each) => each === given);
  if (value) return value;
  throw badParameter(`The connection's ${name} is "${given}".`, `Use one of: ${values.join(", ")}.`);
}

/** Takes our parameters out of the URL, and leaves the rest to the driver. */
export function splitUrl(url: string | undefined): { rest: string | undefined; parameters: Parameters } {
  const parameters: { [name in Name]?: string } = url ? {} : { service: process.env.PGSERVICE };
  for (const [name, variable] of Object.entries(VARIABLES)) {
    if (isName(name) && variable && process.env[variable]) parameters[name] = process.env[variable];
  }
  const [base, ...query] = url?.split("?") ?? [];
  const others: string[] = [];
  for (const pair of query.join("?").split("&").filter(Boolean)) {
    const [name = "", ...parts] = pair.split("=");
    // Not URLSearchParams: to psql, a plus sign is no space.
    const value = (): string => decodeURIComponent(parts.join("="));
    if (name === "ssl") parameters.sslmode = ["false", "0"].includes(value()) ? "disable" : "require";
    else if (name === "schema") parameters.schema = new URLSearchParams(pair).get(name) || undefined;
    else if (isName(name)) parameters[name] = value() || undefined;
    else others.push(pair);
  }
  for (const [name, hint] of Object.entries(UNSUPPORTED)) {
    if (isName(name) && parameters[name]) throw unsupported(`the connection parameter ${name}`, hint);
  }
  if (parameters.gssencmode === "require") throw unsupported("gssencmode=require", "Use TLS, with sslmode.");
  return { rest: others.length > 0 ? `${base}?${others.join("&")}` : base, parameters };
}
