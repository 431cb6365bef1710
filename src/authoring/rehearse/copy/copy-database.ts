// Where the copy lives: a new database on a server that is there, or on an embedded one.
import { randomBytes } from "node:crypto";
import type { Password } from "../../../config.js";
import { sleep } from "../../../engine/waiting.js";
import { BellowsError, messageOf } from "../../../errors.js";
import type { Logger } from "../../../logger.js";
import { Database } from "../../../postgres/connection/database.js";
import type { Queryable } from "../../../postgres/connection/session.js";
import { startEmbedded } from "../../../postgres/embedded/server.js";
import { ident, literal } from "../../../postgres/sql/quote.js";
import { cancellable, readTraits, type Traits } from "../source.js";
import { attempt } from "./schema.js";

export interface CopyDatabase {
  readonly database: string;
  readonly db: Database;
  /** The same database, as a superuser if there is one. */
  readonly admin: Database;
  readonly warnings: readonly string[];
  /** Never throws: what cannot be removed is logged. */
  remove(): Promise<void>;
}

export interface Login {
  readonly url: string | undefined;
  readonly password?: Password | undefined;
}

export interface Request {
  readonly source: Traits;
  readonly template?: string;
  readonly logger: Logger;
  readonly signal: AbortSignal | undefined;
}

const PREFIX = "bellows_rehearsal_";

/** The same server and role, in each form that the driver takes. Without a URL, the `PG*` variables give the rest. */
export function withDatabase(url: string | undefined, database: string): string {
  if (!url) return `postgres:///${database}`;
  if (url.startsWith("/")) return `${url.split(" ")[0]} ${database}`;
  if (!/^socket:/i.test(url)) return url.replace(/^([^/]*\/\/[^/?]*)[^?]*/, `$1/${database}`);
  const [path, query] = url.split("?");
  const parameters = new URLSearchParams(query);
  parameters.set("db", database);
  return `${path}?${parameters}`;
}

/** Best first. A server may lack the source's locale. */
function localeClauses({ encoding, collate, ctype, provider, locale }: Traits): string[] {
  const base = `template template0 encoding ${literal(encoding)}`;
  const name = { i: "icu", b: "builtin" }[provider ?? ""];
  const own = name && locale ? `locale_provider ${name} ${name}_locale ${literal(locale)}` : "";
  return [
    `${base} lc_collate ${literal(collate)} lc_ctype ${literal(ctype)} ${own}`,
    `${base} locale 'C.UTF-8'`,
    `${base} locale 'C'`,
  ];
}

/** CREATE DATABASE keeps new sessions out of a template while it waits for others to leave, so it is not even tried then. */
async function requireIdle(q: Queryable, template: string, signal: AbortSignal | undefined): Promise<void> {
  const sql = `select from pg_catalog.pg_stat_activity
    where datname = $1 and pid <> pg_catalog.pg_backend_pid() and usename is not null`;
  // Our own last session may take a moment to end.
  for (let looks = 0; (await q.query(sql, [template])).length > 0; looks++) {
    if (looks === 10) {
      const hint = "Nothing was changed. Name an idle database, such as a restored backup, or use --sample all.";
      throw new BellowsError(
        "bad_usage",
        `The template ${template} cannot be copied while others are connected to it.`,
        hint,
      );
    }
    await sleep(100, signal);
  }
}

/** Returns warnings. */
async function createDatabase(q: Queryable, name: string, { source, template, signal }: Request): Promise<string[]> {
  if (template !== undefined) await requireIdle(q, template, signal);
  let problem: string | undefined;
  for (const [at, options] of (template === undefined
    ? localeClauses(source)
    : [`template ${ident(template)}`]
  ).entries()) {
    problem = await attempt(q, `create database ${ident(name)} ${options}`);
    if (signal?.aborted) break;
    if (problem !== undefined) continue;
    return at === 0
      ? []
      : [`The copy lacks the locale ${source.locale ?? source.collate}, so text may sort differently.`];
  }
  const hint =
    template === undefined
      ? "Connect as a role with CREATEDB, or use --embedded."
      : "The template must be on the copy's server, and the role needs CREATEDB and to own it. --scratch-url names another server or role.";
  throw new BellowsError("copy_failed", `Cannot create a database for the copy: ${problem}.`, hint);
}

async function survey(q: Queryable, { source }: Request): Promise<string[]> {
  const { major } = await readTraits(q);
  const left = await q.query<{ name: string }>(
    `select datname as name from pg_catalog.pg_database d where starts_with(datname, $1) and pg_has_role(datdba, 'usage')
       and not exists (select from pg_catalog.pg_stat_activity where datid = d.oid)`,
    [PREFIX],
  );
  return [
    ...(major === source.major ? [] : [`The copy runs on PostgreSQL ${major}, and the source on ${source.major}.`]),
    ...left.map(
      ({ name }) => `A rehearsal that was killed may have left a copy. Remove it with: drop database ${ident(name)}`,
    ),
  ];
}

async function prepare(db: Database, database: string, { source }: Request): Promise<void> {
  await db.bareSession(async (session) => {
    // A pooler can lead any name to one database.
    if ((await readTraits(session)).database !== database) {
      const message = `A connection to the copy ${database} led to another database.`;
      throw new BellowsError("copy_failed", message, "Give the server's own address with --scratch-url.");
    }
    await session.query(`revoke all on database ${ident(database)} from public`);
    // FROM CURRENT takes a list as it is, where a constant would be quoted as one name.
    for (const [name, value] of Object.entries(source.settings)) {
      await session.query("select pg_catalog.set_config($1, $2, false)", [name, value]);
      await session.query(`alter role session_user in database ${ident(database)} set ${name} from current`);
    }
  });
}

export async function onServer({ url, password }: Login, request: Request): Promise<CopyDatabase> {
  const { logger, signal } = request;
  const database = PREFIX + randomBytes(8).toString("hex");
  const overrides = { password, searchPath: request.source.settings.search_path };
  const server = new Database(url, logger, false, overrides);
  const db = new Database(withDatabase(url, database), logger, false, overrides);
  let mayExist = false;
  async function remove(): Promise<void> {
    await db.close();
    const drop = `drop database if exists ${ident(database)}`;
    // FORCE is refused while a process of another role is there, as autovacuum can be. The plain form evicts that one.
    const dropCopy = (q: Queryable): Promise<unknown> => q.query(`${drop} with (force)`).catch(() => q.query(drop));
    try {
      if (mayExist) await server.session(dropCopy);
    } catch (error) {
      logger.warn({ error: messageOf(error) }, `The copy is still there. Remove it with: ${drop}`);
    }
    await server.close();
  }
  try {
    const warnings = await server.session(async (session) => {
      const found = await survey(session, request);
      mayExist = true;
      return [
        ...found,
        ...(await cancellable(server, session, signal, () => createDatabase(session, database, request))),
      ];
    });
    await prepare(db, database, request);
    return { database, db, admin: db, warnings, remove };
  } catch (error) {
    await remove();
    throw error;
  }
}

/** The source's roles are made there by name, for its grants and policies. Ours is a superuser only if it is one. */
export async function onEmbedded(request: Request): Promise<CopyDatabase> {
  const { source, logger } = request;
  const server = await startEmbedded({ settings: { max_connections: 100 } });
  try {
    // The `PG*` variables are meant for the source.
    const rootUrl = `${server.url}?sslmode=disable&channel_binding=disable`;
    const url = new URL(rootUrl);
    const others = source.roles.filter((role) => role !== url.username);
    const root = new Database(rootUrl, logger);
    const rights = `login createdb ${source.isSuperuser ? "superuser" : ""} ${source.canCreateRoles ? "createrole" : ""}
      password ${literal(url.password)}`;
    await root
      .query(
        [...others.map((role) => `create role ${ident(role)}`), `alter role ${ident(source.role)} ${rights}`].join(";"),
      )
      .finally(() => root.close());
    url.username = encodeURIComponent(source.role);
    const copyDatabase = await onServer({ url: url.href }, request);
    const admin = new Database(withDatabase(rootUrl, copyDatabase.database), logger);
    return {
      ...copyDatabase,
      admin,
      remove: () => Promise.allSettled([copyDatabase.remove(), admin.close()]).then(server.stop),
    };
  } catch (error) {
    await server.stop();
    throw error;
  }
}
