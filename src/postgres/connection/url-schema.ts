// Prisma's `?schema=`. It is set by a statement, since a pooler refuses a search path at login.
import { ident } from "../sql/quote.js";
import { badParameter } from "./parameters.js";
import type { Queryable } from "./session.js";

/** A path from `options` that starts with the schema stays, so that it can add the schemas of extensions. */
const SET_PATH = `select pg_catalog.set_config('search_path', $2, $3) where not exists (
  select from pg_catalog.pg_settings
  where name = 'search_path' and source = 'client' and pg_catalog.current_schema() = $1::name)`;

/** Makes the schema the whole search path, as Prisma does, so that a table which it lacks is not found in `public`. */
export async function enterSchema(q: Queryable, schema: string, isLocal: boolean): Promise<void> {
  await q.query(SET_PATH, [schema, ident(schema), isLocal]);
  if ((await q.query("select where pg_catalog.current_schema() = $1::name", [schema])).length > 0) return;
  throw badParameter(
    `The database URL names the schema ${ident(schema)}, which does not exist or which this role may not use.`,
    `Correct ?schema= in the URL, or run CREATE SCHEMA ${ident(schema)}, or grant USAGE on it.`,
  );
}
