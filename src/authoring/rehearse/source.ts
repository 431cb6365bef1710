// The only way in which a rehearsal reads the source.

import { stopIfAborted } from "../../engine/waiting.js";
import type { Database } from "../../postgres/connection/database.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { READING_SETTINGS } from "./copy/schema.js";

/** What a copy needs in order to behave like its source. */
export interface Traits {
  readonly database: string;
  readonly role: string;
  readonly isSuperuser: boolean;
  readonly canCreate: boolean;
  readonly canCreateRoles: boolean;
  readonly major: number;
  readonly encoding: string;
  readonly collate: string;
  readonly ctype: string;
  readonly provider: string | null;
  readonly locale: string | null;
  readonly roles: readonly string[];
  readonly settings: Readonly<Record<string, string>>;
}

export async function readTraits(q: Queryable): Promise<Traits> {
  const [traits] = await q.query<Traits>(`select datname as database, rolname as role, rolsuper as "isSuperuser",
      (rolsuper or rolcreatedb) and not pg_is_in_recovery() as "canCreate", rolcreaterole as "canCreateRoles",
      current_setting('server_version_num')::integer / 10000 as major, pg_encoding_to_char(encoding) as encoding,
      datcollate as collate, datctype as ctype, to_jsonb(d)->>'datlocprovider' as provider,
      coalesce(to_jsonb(d)->>'datlocale', to_jsonb(d)->>'daticulocale') as locale,
      array(select rolname::text from pg_catalog.pg_roles where rolname !~ '^pg_') as roles,
      jsonb_build_object('timezone', current_setting('timezone'), 'datestyle', current_setting('datestyle'), 'search_path',
        replace(current_setting('search_path'), '"$user"', quote_ident(current_user))) as settings
    from pg_catalog.pg_database d, pg_catalog.pg_roles where datname = current_database() and rolname = current_user`);
  return traits as Traits;
}

/** Cancels the statement that `q` is running once the signal comes. `db` leads to the same server. */
export async function cancellable<Result>(
  db: Database,
  q: Queryable,
  signal: AbortSignal | undefined,
  work: () => Promise<Result>,
): Promise<Result> {
  const [backend] = await q.query<{ pid: number }>("select pg_catalog.pg_backend_pid() as pid");
  let cancelled: Promise<unknown> | undefined;
  const cancel = (): void => {
    cancelled = db.bareSession((other) => other.query("select pg_cancel_backend($1)", [backend?.pid])).catch(() => {});
  };
  stopIfAborted(signal);
  signal?.addEventListener("abort", cancel);
  try {
    return await work();
  } finally {
    signal?.removeEventListener("abort", cancel);
    await cancelled;
  }
}

/** One read-only transaction with one snapshot, which never commits and leaves no setting behind in a pooler. */
export function reading<Result>(
  db: Database,
  signal: AbortSignal | undefined,
  work: (tx: Queryable, traits: Traits) => Promise<Result>,
): Promise<Result> {
  return db.bareSession(async (session) => {
    await session.query("begin isolation level repeatable read, read only");
    try {
      await db.setLocalSearchPath(session);
      const traits = await readTraits(session);
      const timeouts = { lock_timeout: "30s", statement_timeout: "0", idle_in_transaction_session_timeout: "10min" };
      await session.setLocal({ ...READING_SETTINGS, ...timeouts });
      return await cancellable(db, session, signal, () => work(session, traits));
    } finally {
      await session.abandon();
    }
  });
}
