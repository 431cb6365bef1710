import { randomUUID } from "node:crypto";
import { BellowsError } from "../errors.js";
import type { State } from "../plan/lifecycle.js";
import type { Plan } from "../plan/schema.js";
import type { Facts, Program } from "../plan/step.js";
import { asArguments, ownerOf, schemaOf } from "../plan/tenants.js";
import type { Queryable } from "../postgres/connection/session.js";
import { literal } from "../postgres/sql/quote.js";
import { NO_PROGRAM, type StoredPlan } from "./stored-plan.js";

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

/**
 * A program can run to megabytes, and a plan is read and moved at every step. So what changes often is kept beside the
 * definition, under this key: the facts that the last step left, and a version by which a program need not be read twice.
 */
const BESIDE = "$stored";

interface Beside {
  readonly version?: string;
  readonly facts?: Facts;
}

interface Row extends Omit<StoredPlan, "definition" | "program"> {
  readonly definition: Plan & { readonly [BESIDE]?: Beside };
  readonly program: Program | null;
}

/** The last long program that this process has read. */
let remembered: { readonly version: string; readonly program: Program } | undefined;
const LONG_STEPS = 50;

async function select(q: Queryable, rest: string, ...values: unknown[]): Promise<StoredPlan[]> {
  const known = remembered;
  const rows = await q.query<Row>(
    `select id, definition, checksum, rollback_steps as "rollbackSteps", run, cursor, state, approved, error,
       case when definition->'${BESIDE}'->>'version' = $1 then null else program end as program
     from bellows.plans p ${rest}`,
    [known?.version, ...values],
  );
  return rows.map(({ definition: { [BESIDE]: { version, facts } = {}, ...definition }, ...row }) => {
    const program = row.program ?? known?.program ?? NO_PROGRAM;
    if (version && program.steps.length > LONG_STEPS) remembered = { version, program };
    const { watch } = program;
    return { ...row, definition, program: watch && facts ? { ...program, watch: { ...watch, facts } } : program };
  });
}

async function readOne(q: Queryable, id: string, locking: string): Promise<StoredPlan> {
  const [plan] = await select(q, `where id = $2 ${locking}`, id);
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
  return select(q, "where id = any($2) order by id", ids);
}

/** The plans that are not rolled back, the last one to start first. */
export function readApplied(q: Queryable): Promise<StoredPlan[]> {
  return select(
    q,
    `where state <> 'rolled-back' and ${isWhole("id")} order by
    (select max(e.id) from bellows.events e where e.plan = p.id and event in ('started', 'skipped')) desc, id desc`,
  );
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
    definition: json({ ...plan.definition, [BESIDE]: { version: randomUUID() } }),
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

/** Stores the facts of a locked plan's watch, and nothing else. */
export async function writeFacts(tx: Queryable, { id, definition }: StoredPlan, facts: Facts): Promise<void> {
  const [stored] = await tx.query<{ beside: Beside | null }>(
    `select json_build_object('version', definition->'${BESIDE}'->>'version') as beside from bellows.plans where id = $1`,
    [id],
  );
  const text = JSON.stringify({ ...definition, [BESIDE]: { ...stored?.beside, facts } });
  await tx.query(`update bellows.plans set definition = ${literal(text)} where id = ${literal(id)}`);
}

export async function writePosition(tx: Queryable, plan: StoredPlan): Promise<void> {
  await tx.query(
    "update bellows.plans set (run, cursor, state, approved, error, updated_at) = ($2, $3, $4, $5, $6, default) where id = $1",
    [plan.id, plan.run, plan.cursor, plan.state, plan.approved, json(plan.error)],
  );
}
