// The plans of a plan's schemas. There can be thousands, so their programs are read only one by one.
import type { ErrorReport } from "../errors.js";
import type { Gate, Phase, State } from "../plan/lifecycle.js";
import type { OldShape } from "../plan/step.js";
import type { Queryable } from "../postgres/connection/session.js";
import { discardBackfills } from "./backfills.js";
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
}

/** Ids sort by their bytes, where `0` follows the slash. */
const IS_TENANT = "p.id >= $1 || '/' and p.id < $1 || '0'";

const latest = (column: string, only: string): string =>
  `(array_agg(${column} order by id desc) filter (where ${only}))[1]`;

/** In the order of their names. */
export function readTenants(q: Queryable, plan: string): Promise<StoredTenant[]> {
  return q.query<StoredTenant>(
    `select substr(p.id, length($1) + 2) as name, state, phase, case state when 'waiting' then gate end as gate, approved,
       error, rollback_steps is not null as "isTurned", state <> 'done' and began = 'undo-started' is true as "isUndo",
       to_char(since at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as since
     from bellows.plans p, lateral (
       select ${latest("phase", "true")} as phase, ${latest("gate", "gate is not null")} as gate,
         ${latest("event", "event in ('started', 'undo-started')")} as began,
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

/** Drops what a plan made in our schema for tables that are gone. The name of each holds a digest that its steps have too. */
export async function dropRemains(tx: Queryable, { program }: StoredPlan): Promise<void> {
  const tags = JSON.stringify(program.steps).match(/(?<=sync_)[0-9a-f]{10}/g) ?? [];
  const objects = await tx.query<{ drop: string }>(
    `select 'drop function ' || oid::regprocedure as drop from pg_catalog.pg_proc
     where pronamespace = 'bellows'::regnamespace and substring(proname from '^sync_([0-9a-f]{10})') = any ($1)
     union all
     select format('drop %s %s', case relkind when 'S' then 'sequence' else 'table' end, oid::regclass) from pg_catalog.pg_class
     where relnamespace = 'bellows'::regnamespace and relkind in ('r', 'S') and substring(relname from '^sync_([0-9a-f]{10})') = any ($1)`,
    [[...new Set(tags)]],
  );
  for (const { drop } of objects) await tx.query(drop);
}
