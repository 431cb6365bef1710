// Chooses the schemas that a plan with `schemas` is rehearsed in. The others are left out of the copy.

import type { Source } from "../../engine/admission/sources.js";
import { firstSchemas, listSchemas } from "../../engine/tenants/list.js";
import { BellowsError } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import type { Database } from "../../postgres/connection/database.js";
import type { Queryable } from "../../postgres/connection/session.js";
import { readTenants } from "../../store/tenants.js";
import type { SampledSchema, SchemaSample } from "./reports.js";
import { reading } from "./source.js";

const MOST_OF_A_KIND = 4;

export interface Samples {
  /** By plan id. */
  readonly byPlan: ReadonlyMap<string, SchemaSample>;
  readonly leftOut: readonly string[];
}

export const NO_SAMPLES: Samples = { byPlan: new Map(), leftOut: [] };

interface Profile {
  readonly name: string;
  /** Equal for two schemas whose tables have the same columns, indexes, constraints and triggers. */
  readonly shape: string | null;
}

/** The largest first. */
function readProfiles(tx: Queryable, names: readonly string[]): Promise<Profile[]> {
  const theirs = (name: string, from: string): string =>
    `array(select ${name} from ${from} and ${name} !~ 'bellows_' order by 1)`;
  return tx.query<Profile>(
    `select nspname as name, md5(string_agg(concat(relname, relkind,
        ${theirs("concat_ws(' ', attname, typname, atttypmod, attnotnull)", "pg_attribute join pg_type t on t.oid = atttypid where attrelid = c.oid and attnum > 0")},
        ${theirs("i.relname", "pg_index join pg_class i on i.oid = indexrelid where indrelid = c.oid")},
        ${theirs("conname", "pg_constraint where conrelid = c.oid and conparentid = 0")},
        ${theirs("tgname", "pg_trigger where tgrelid = c.oid and not tgisinternal")}
      ), ' ' order by relname) filter (where not relispartition)) as shape
     from pg_namespace n left join pg_class c on relnamespace = n.oid and relkind in ('r', 'p', 'v', 'm')
     where nspname::text = any ($1) group by nspname order by sum(pg_relation_size(c.oid)) desc nulls last, nspname`,
    [names],
  );
}

async function choose(
  tx: Queryable,
  { id, definition, stored }: Source,
  listed: readonly string[],
): Promise<{ readonly all: string[]; readonly taken: SampledSchema[] }> {
  const tenants = stored && isInFlight(stored.state) ? await readTenants(tx, id) : [];
  const profiles = await readProfiles(tx, [...listed, ...tenants.map(({ name }) => name)]);
  const shapes = new Map(profiles.map(({ name, shape }) => [name, shape]));
  const all = [...shapes.keys()];
  const taken = new Map<string, SampledSchema>();
  function take(why: SampledSchema["why"], names: readonly string[]): void {
    const fresh = names.filter((name) => shapes.has(name) && !taken.has(name));
    for (const name of fresh.slice(0, MOST_OF_A_KIND)) taken.set(name, { name, why });
  }
  const { canary = 0 } = definition.fanOut ?? {};
  take("canary", typeof canary === "number" ? listed.slice(0, canary) : canary);
  take("largest", all.slice(0, 1));
  take(
    "failed",
    tenants.flatMap(({ name, state }) => (state === "failed" ? [name] : [])),
  );
  const known = new Set([...taken.keys()].map((name) => shapes.get(name)));
  const others = new Map<Profile["shape"], string[]>();
  for (const { name, shape } of profiles)
    if (!known.has(shape)) others.set(shape, [...(others.get(shape) ?? []), name]);
  const commonestFirst = [...others.values()].sort((one, other) => other.length - one.length);
  take(
    "another shape",
    commonestFirst.flatMap((names) => names.slice(0, 1)),
  );
  return { all, taken: [...taken.values()] };
}

/** The schemas that every tenant may lean on. */
async function readCommon(db: Database): Promise<string[]> {
  const rows = await db.query<{ name: string }>(
    `select nspname as name from pg_catalog.pg_namespace
     where nspname = any (current_schemas(false)) or oid in (select extnamespace from pg_catalog.pg_extension)`,
  );
  return rows.map(({ name }) => name);
}

/** The lists come from the source, since the copy may lack the rows that a plan's query reads. */
export async function sampleSchemas(
  source: Database,
  plans: readonly Source[],
  signal: AbortSignal | undefined,
): Promise<Samples> {
  const db = source.forReading();
  const byPlan = new Map<string, SchemaSample>();
  const tenants = new Set<string>();
  for (const plan of plans.filter(({ definition }) => definition.schemas)) {
    const list = isInFlight(plan.stored?.state ?? "pending") ? listSchemas : firstSchemas;
    // An earlier plan may make what the list needs. It is then read, or refused, on the copy.
    const listed = await list(db, plan.id, plan.definition).catch((error: unknown) =>
      plan !== plans[0] && error instanceof BellowsError && error.code === "plan_refused" ? [] : Promise.reject(error),
    );
    if (listed.length === 0) continue;
    const { all, taken } = await reading(source, signal, (tx) => choose(tx, plan, listed));
    byPlan.set(plan.id, { total: all.length, taken });
    for (const name of all) tenants.add(name);
  }
  if (tenants.size === 0) return NO_SAMPLES;
  const changes = JSON.stringify(plans.map(({ definition }) => definition.changes));
  const needed = new Set([
    ...[...byPlan.values()].flatMap(({ taken }) => taken.map(({ name }) => name)),
    ...(await readCommon(db)),
    ...(changes.match(/[\p{L}\p{N}_$]+/gu) ?? []),
    ...plans.flatMap(({ definition }) => definition.changes.flatMap(({ schema }) => schema ?? [])),
  ]);
  return { byPlan, leftOut: [...tenants].filter((name) => !needed.has(name)) };
}
