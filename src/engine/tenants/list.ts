// Reads a plan's `schemas`.
import { BellowsError, refusal } from "../../errors.js";
import type { Plan } from "../../plan/schema.js";
import type { Database } from "../../postgres/connection/database.js";
import { describeError, isConnectionLost, sqlState } from "../../postgres/connection/pg-error.js";
import type { Queryable } from "../../postgres/connection/session.js";

const NO_TENANT = /^(bellows(_queue|_archive)?$|information_schema$|pg_)/;
const QUERY_TIMEOUT = "30s";

/** Those of the names that are schemas. */
export async function existing(q: Queryable, names: readonly string[]): Promise<Set<string>> {
  const rows = await q.query<{ name: string }>(
    "select nspname as name from pg_catalog.pg_namespace where nspname::text = any ($1)",
    [names],
  );
  return new Set(rows.map(({ name }) => name));
}

async function ask(db: Database, id: string, query: string): Promise<string[]> {
  const refuse = (cause: string): Error =>
    refusal(`The \`schemas\` query of plan ${id} ${cause}.`, "Give a SELECT of one column that holds schema names.");
  const rows = await db
    .transaction(async (tx) => {
      await tx.setLocal({ transaction_read_only: "on", statement_timeout: QUERY_TIMEOUT });
      // With a parameter, the server takes no second statement.
      return tx.query(`select * from (\n${query.replace(/;\s*$/, "")}\n) listed (bellows_schema) where $1`, [true]);
    })
    .catch((error: unknown) => {
      throw sqlState(error) && !isConnectionLost(error) ? refuse(`does not work: ${describeError(error)}`) : error;
    });
  return rows.map((row) => {
    const [name, ...more]: unknown[] = Object.values(row);
    if (more.length > 0) throw refuse("gives more than one column");
    if (typeof name !== "string") throw refuse(`gives ${JSON.stringify(name)}, which is no name`);
    return name;
  });
}

function requireTenants(id: string, names: readonly string[]): void {
  const ours = names.find((name) => NO_TENANT.test(name));
  if (ours === undefined) return;
  const owner = ours.startsWith("bellows") ? "Bellows" : "PostgreSQL";
  throw refusal(
    `Plan ${id} cannot run in the schema "${ours}", which belongs to ${owner}.`,
    "Leave it out of `schemas`.",
  );
}

async function declared(db: Database, id: string, { schemas = [] }: Plan): Promise<string[]> {
  const names = [...new Set("query" in schemas ? await ask(db, id, schemas.query) : schemas)];
  requireTenants(id, names);
  return names;
}

function noSchema(id: string, missing: readonly string[]): BellowsError {
  const names = missing.slice(0, 10).map((name) => `"${name}"`);
  return refusal(
    `Plan ${id} is to run in ${names.join(", ")}, and there is no such schema.`,
    "Correct the name, or create it first.",
  );
}

/** For a plan that has started. A schema that is not there has been dropped, or is still to be created. */
export async function listSchemas(db: Database, id: string, plan: Plan): Promise<string[]> {
  const names = await declared(db, id, plan);
  const found = await existing(db, names);
  return names.filter((name) => found.has(name));
}

/** For a plan that is about to start. */
export async function firstSchemas(db: Database, id: string, plan: Plan): Promise<string[]> {
  const names = await declared(db, id, plan);
  if (names.length === 0)
    throw refusal(`The \`schemas\` of plan ${id} name no schema.`, "Correct the list, or its query.");
  const found = await existing(db, names);
  const missing = names.filter((name) => !found.has(name));
  if (missing.length > 0) throw noSchema(id, missing);
  const canary = plan.fanOut?.canary;
  const stranger = Array.isArray(canary) ? canary.find((name) => !found.has(name)) : undefined;
  if (stranger === undefined) return names;
  throw refusal(`The canary "${stranger}" of plan ${id} is not among its \`schemas\`.`, "Correct `fanOut.canary`.");
}

export function requireSchemas(id: string, plan: Plan): void {
  if (plan.schemas) return;
  throw new BellowsError("bad_usage", `Plan ${id} has no \`schemas\`.`, "Nothing was changed. Leave out --schema.");
}

/** A fixed list cannot know who signs up after the plan is done. */
export async function requireListed(
  db: Database,
  id: string,
  plan: Plan,
  name: string,
  isDone: boolean,
): Promise<void> {
  requireTenants(id, [name]);
  if (!(await existing(db, [name])).has(name)) throw noSchema(id, [name]);
  if ((isDone && Array.isArray(plan.schemas)) || (await declared(db, id, plan)).includes(name)) return;
  throw refusal(`The schema "${name}" is not among the \`schemas\` of plan ${id}.`, "Add it to them first.");
}

/** The smallest first, so that a large tenant holds up none of them. */
export async function bySize(q: Queryable, names: readonly string[]): Promise<string[]> {
  const rows = await q.query<{ name: string }>(
    `select name from unnest($1::text[]) with ordinality listed (name, place) left join (
       select nspname::text as name, sum(pg_catalog.pg_relation_size(c.oid)) as bytes
       from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = relnamespace
       where relkind = 'r' and nspname::text = any ($1) group by 1) sizes using (name)
     order by bytes nulls first, place`,
    [names],
  );
  return rows.map(({ name }) => name);
}
