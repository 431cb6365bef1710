import { BellowsError } from "../errors.js";
import type { State } from "../plan/lifecycle.js";
import { asArguments, ownerOf, schemaOf } from "../plan/tenants.js";
import type { Queryable } from "../postgres/connection/session.js";
import { literal } from "../postgres/sql/quote.js";
import type { StoredPlan } from "./stored-plan.js";

const SELECT = `select id, definition, checksum, program, rollback_steps as "rollbackSteps", run, cursor, state,
  approved, error from bellows.plans`;

/** The column holds the id of a plan that the user wrote, and not that of one of its schemas. */
export const isWhole = (column: string): string => `strpos(${column}, '/') = 0`;

/** The plan is no longer where this process last saw it: another one has paused it, or turned it back. */
export class Overtaken extends Error {}

export function notStarted(id: string): BellowsError {
  const message = `Plan ${ownerOf(id)} has not started${schemaOf(id) ? ` in the schema ${schemaOf(id)}` : ""}.`;
  return new BellowsError("wrong_state", message, `Start it with \`bellows up ${asArguments(id)}\`.`);
}

export function noStepAtCursor({ id, cursor }: StoredPlan): BellowsError {
  const message = `Plan ${id} is running, but has no step ${cursor}.`;
  return new BellowsError("internal_error", message, "Check whether bellows.plans was edited by hand.");
}

function json(value: object | null): string | null {
  return value && JSON.stringify(value);
}

async function readOne(q: Queryable, id: string, locking: string): Promise<StoredPlan> {
  const [plan] = await q.query<StoredPlan>(`${SELECT} where id = $1 ${locking}`, [id]);
  if (!plan) throw notStarted(id);
  return plan;
}

export function readPlan(q: Queryable, id: string): Promise<StoredPlan> {
  return readOne(q, id, "");
}

/** Keeps every other process from moving the plan until the transaction ends. */
export function lockPlan(tx: Queryable, id: string): Promise<StoredPlan> {
  return readOne(tx, id, "for no key update");
}

/** The compare of a compare-and-swap: locks the plan, provided that it still stands where `seen` does. */
export async function lockUnmoved(
  tx: Queryable,
  seen: StoredPlan,
  mode: "no key update" | "share" = "no key update",
): Promise<void> {
  const rows = await tx.query(
    `select from bellows.plans where id = $1 and run = $2 and cursor = $3 and state = $4 for ${mode}`,
    [seen.id, seen.run, seen.cursor, seen.state],
  );
  if (rows.length === 0) throw new Overtaken();
}

/** Whether the plan still stands where `seen` does or, with `run`, at least still goes the same way. */
export async function isUnmoved(q: Queryable, seen: StoredPlan, { run = false } = {}): Promise<boolean> {
  const rows = await q.query(
    "select from bellows.plans where id = $1 and run = $2 and (cursor = $3 and state = $4 or $5)",
    [seen.id, seen.run, seen.cursor, seen.state, run],
  );
  return rows.length > 0;
}

export function readPlans(q: Queryable, ids: readonly string[]): Promise<StoredPlan[]> {
  return q.query<StoredPlan>(`${SELECT} where id = any($1) order by id`, [ids]);
}

/** The plans that are not rolled back, the last one to start first. */
export function readApplied(q: Queryable): Promise<StoredPlan[]> {
  return q.query<StoredPlan>(`${SELECT} p where state <> 'rolled-back' and ${isWhole("id")} order by
    (select max(e.id) from bellows.events e where e.plan = p.id and event in ('started', 'skipped')) desc, id desc`);
}

export async function readStates(q: Queryable): Promise<Map<string, State>> {
  const rows = await q.query<{ id: string; state: State }>(
    `select id, state from bellows.plans where ${isWhole("id")} order by id`,
  );
  return new Map(rows.map(({ id, state }) => [id, state]));
}

/**
 * Stores a plan whole, over any earlier run of it. Bound values would make several messages of this large write. The server
 * stops its idle timeout at the first, so a process that froze before the last would keep its locks for ever.
 */
export async function writePlan(tx: Queryable, plan: StoredPlan): Promise<void> {
  const values = {
    id: plan.id,
    definition: json(plan.definition),
    checksum: plan.checksum,
    program: json(plan.program),
    rollback_steps: json(plan.rollbackSteps),
    run: plan.run,
    cursor: plan.cursor,
    state: plan.state,
    approved: plan.approved,
    error: json(plan.error),
  };
  const columns = Object.keys(values);
  const literals = Object.values(values).map((value) => (value === null ? "null" : literal(String(value))));
  await tx.query(
    `insert into bellows.plans as p (${columns}) values (${literals})
     on conflict (id) do update set (${columns}, updated_at) = (${columns.map((name) => `excluded.${name}`)}, default)`,
  );
}

export async function writePosition(tx: Queryable, plan: StoredPlan): Promise<void> {
  await tx.query(
    "update bellows.plans set (run, cursor, state, approved, error, updated_at) = ($2, $3, $4, $5, $6, default) where id = $1",
    [plan.id, plan.run, plan.cursor, plan.state, plan.approved, json(plan.error)],
  );
}
