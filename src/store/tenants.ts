// The plans of a plan's schemas. There can be thousands, so their programs are read only one by one.

import type { ErrorReport } from "../errors.js";
import type { Gate, Phase, State } from "../plan/lifecycle.js";
import type { OldShape } from "../plan/step.js";
import { sqlState } from "../postgres/connection/pg-error.js";
import type { Queryable } from "../postgres/connection/session.js";
import { discardBackfills } from "./backfills.js";
import { DATABASE_IDENTITY } from "./ranges.js";
import type { StoredPlan } from "./stored-plan.js";

/** Where one schema stands. */
export interface Tenant {
  readonly name: string;
  readonly state: State;
  readonly phase: Phase | null;
  /** The gate that it waits at. */
  readonly gate: Gate | null;
  readonly approved: boolean;
  readonly error: ErrorReport | null;
  /** It runs its rollback's steps. */
  readonly isTurned: boolean;
  /** Its program is an inverse. */
  readonly isUndo: boolean;
}

export interface StoredTenant extends Tenant {
  /** When it was last set running, in ISO 8601. */
  readonly since: string | null;
  /** The schema that the plan began in has been dropped, and another has its name. */
  readonly isReplaced: boolean;
}

/** Why a schema is skipped, in its history. */
export const FINISHED = "It already has the finished shape";

/** Ids sort by their bytes, where `0` follows the slash. */
const IS_TENANT = "p.id >= $1 || '/' and p.id < $1 || '0'";

/** Tells a schema from a later one of its name. The first part differs in a restored dump, where all oids are new. */
const HOME = `(select ${DATABASE_IDENTITY} from pg_catalog.pg_database where datname = current_database()) || ' '`;
const identityOf = (name: string): string =>
  `(select ${HOME} || oid from pg_catalog.pg_namespace where nspname = (${name})::name)`;

/** To be stored as the `ref` of the event that starts or skips the schema's plan. */
export async function readSchemaIdentity(q: Queryable, name: string): Promise<string | undefined> {
  const [row] = await q.query<{ identity: string | null }>(`select ${identityOf("$1")} as identity`, [name]);
  return row?.identity ?? undefined;
}

/** The schemas in which a later plan has found its finished shape, and which were therefore created after this plan. */
export async function readCreatedLater(q: Queryable, plan: string): Promise<Set<string>> {
  const rows = await q.query<{ name: string }>(
    `select distinct substr(plan, strpos(plan, '/') + 1) as name from bellows.events
     where plan >= $1 || '0' and strpos(plan, '/') > 0 and event = 'skipped' and reason = $2`,
    [plan, FINISHED],
  );
  return new Set(rows.map(({ name }) => name));
}

const latest = (column: string, only: string): string =>
  `(array_agg(${column} order by id desc) filter (where ${only}))[1]`;

/** In the order of their names. */
export function readTenants(q: Queryable, plan: string): Promise<StoredTenant[]> {
  return q.query<StoredTenant>(
    `select substr(p.id, length($1) + 2) as name, state, phase, case state when 'waiting' then gate end as gate, approved,
       error, rollback_steps is not null as "isTurned", state <> 'done' and began = 'undo-started' is true as "isUndo",
       (starts_with(identity, ${HOME}) and identity <> ${identityOf("substr(p.id, length($1) + 2)")}) is true as "isReplaced",
       to_char(since at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as since
     from bellows.plans p, lateral (
       select ${latest("phase", "true")} as phase, ${latest("gate", "gate is not null")} as gate,
         ${latest("event", "event in ('started', 'undo-started')")} as began,
         ${latest("ref", "event in ('started', 'skipped')")} as identity,
         max(at) filter (where to_state = 'running' and from_state <> 'running') as since
       from bellows.events where plan = p.id) history
     where ${IS_TENANT} order by p.id`,
    [plan],
  );
}

/** The ids of all schemas' plans that are in one of these states. */
export async function readTenantIds(q: Queryable, states: readonly State[]): Promise<string[]> {
  const rows = await q.query<{ id: string }>(
    "select id from bellows.plans where state = any ($1) and strpos(id, '/') > 0 order by id",
    [states],
  );
  return rows.map(({ id }) => id);
}

/** What a gate looks for, in every schema that waits at it. */
export async function readOldShapes(q: Queryable, plan: string, gate: Gate): Promise<OldShape[]> {
  const rows = await q.query<{ step: { gate?: Gate; oldShapes?: OldShape[] } | null }>(
    `select json_extract_path(program, 'steps', cursor::text) as step from bellows.plans p
     where ${IS_TENANT} and state = 'waiting' and rollback_steps is null order by id`,
    [plan],
  );
  return rows.flatMap(({ step }) => (step?.gate === gate ? (step.oldShapes ?? []) : []));
}

/** Removes a schema's plan with its history, so that it can start afresh. */
export async function forgetTenant(tx: Queryable, id: string): Promise<void> {
  await tx.query("select from bellows.plans where id = $1 for update", [id]);
  await discardBackfills(tx, id);
  for (const table of ["evidence", "events"]) await tx.query(`delete from bellows.${table} where plan = $1`, [id]);
  await tx.query("delete from bellows.plans where id = $1", [id]);
}

/** For a plan that starts again, whose backfills are discarded as a whole. */
export async function forgetTenants(tx: Queryable, plan: string): Promise<void> {
  for (const table of ["evidence", "events"])
    await tx.query(`delete from bellows.${table} using bellows.plans p where plan = p.id and ${IS_TENANT}`, [plan]);
  await tx.query(`delete from bellows.plans p where ${IS_TENANT}`, [plan]);
}

const STILL_IN_USE = "2BP01";

/** Drops what a plan made in our schema for its tables, by the digests in its steps. False if the tables are still there. */
export async function dropRemains(tx: Queryable, { program }: StoredPlan): Promise<boolean> {
  const tags = JSON.stringify(program.steps).match(/(?<=sync_)[0-9a-f]{10}/g) ?? [];
  const objects = await tx.query<{ drop: string }>(
    `select 'drop function ' || oid::regprocedure as drop from pg_catalog.pg_proc
     where pronamespace = 'bellows'::regnamespace and substring(proname from '^sync_([0-9a-f]{10})') = any ($1)
     union all
     select format('drop %s %s', case relkind when 'S' then 'sequence' else 'table' end, oid::regclass) from pg_catalog.pg_class
     where relnamespace = 'bellows'::regnamespace and relkind in ('r', 'S') and substring(relname from '^sync_([0-9a-f]{10})') = any ($1)`,
    [[...new Set(tags)]],
  );
  await tx.query("savepoint remains");
  try {
    for (const { drop } of objects) await tx.query(drop);
    return true;
  } catch (error) {
    if (sqlState(error) !== STILL_IN_USE) throw error;
    await tx.query("rollback to remains");
    return false;
  }
}
