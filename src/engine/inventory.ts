import { BellowsError } from "../errors.js";
import type { State } from "../plan/lifecycle.js";
import { listPlanFiles } from "../plan/read/plans-folder.js";
import { SHARED, tenantId } from "../plan/tenants.js";
import type { Queryable } from "../postgres/connection/session.js";
import { nearest } from "../spelling.js";
import { openStore } from "../store/migrate.js";
import { notStarted, readPlan, readPlans, readStates } from "../store/plans.js";
import type { StoredPlan } from "../store/stored-plan.js";
import type { Context } from "./context.js";
import { findMoved } from "./moved-files.js";
import { requireListed, requireSchemas } from "./tenants/list.js";

/** A plan that has a file, or has started, or both. */
export interface Entry {
  readonly id: string;
  readonly file: string | undefined;
  readonly state: State;
  /** The id that its file's name would give it, if the file was renamed after the plan started. */
  readonly movedTo?: string;
}

/** Every plan, in id order. It writes nothing, and loads a file only if it may be that of a started plan. */
export async function listEntries(q: Queryable, plansDir: string, hasStore: boolean): Promise<Entry[]> {
  const files = await listPlanFiles(plansDir);
  const states = hasStore ? await readStates(q) : new Map<string, State>();
  const moved = await findMoved(q, files, states);
  const own = new Map(files.map(({ id, file }) => [id, file]));
  for (const { id } of moved.values()) own.delete(id);
  return [...new Set([...own.keys(), ...states.keys()])].sort().map((id) => ({
    id,
    file: own.get(id) ?? moved.get(id)?.file,
    state: states.get(id) ?? "pending",
    movedTo: moved.get(id)?.id,
  }));
}

export async function takeInventory({ db, plansDir }: Pick<Context, "db" | "plansDir">): Promise<Entry[]> {
  return listEntries(db, plansDir, await openStore(db));
}

export async function readStarted({ db }: Context, entries: readonly Entry[]): Promise<Map<string, StoredPlan>> {
  const ids = entries.filter(({ state }) => state !== "pending").map(({ id }) => id);
  return new Map((ids.length > 0 ? await readPlans(db, ids) : []).map((plan) => [plan.id, plan]));
}

function nameOf(id: string): string {
  return id.replace(/^\d+_/, "");
}

export function answersTo({ id, movedTo = id }: Pick<Entry, "id" | "movedTo">, wanted: string): boolean {
  return [id, movedTo].some((each) => each === wanted || nameOf(each) === wanted);
}

/** Finds a plan by its id, or by the name after its timestamp. */
export function pick(entries: readonly Entry[], wanted: string): Entry {
  const exact = entries.find(({ id }) => id === wanted);
  const [match, ...others] = exact ? [exact] : entries.filter((entry) => answersTo(entry, wanted));
  if (!match) {
    const guess = nearest(
      wanted,
      entries.flatMap(({ id }) => [id, nameOf(id)]),
    );
    const hint = `${guess ? `Did you mean ${guess}? ` : ""}\`bellows status\` lists the plans.`;
    throw new BellowsError("plan_not_found", `There is no plan ${wanted}.`, hint);
  }
  if (others.length > 0) {
    const ids = [match, ...others].map(({ id }) => id).join(", ");
    throw new BellowsError("bad_usage", `Several plans are named ${wanted}: ${ids}.`, "Give the whole id.");
  }
  return match;
}

export async function findPlan(context: Context, wanted: string): Promise<Entry> {
  return pick(await takeInventory(context), wanted);
}

/** The id of a plan that the command needs to have started or, with `schema`, of its part in that schema. */
export async function findStarted(context: Context, wanted: string, schema?: string): Promise<string> {
  const { id, state } = await findPlan(context, wanted);
  if (state === "pending") throw notStarted(id);
  if (schema === undefined) return id;
  const { definition, state: own } = await readPlan(context.db, id);
  requireSchemas(id, definition);
  if (schema !== SHARED && (await readPlans(context.db, [tenantId(id, schema)])).length > 0)
    return tenantId(id, schema);
  await requireListed(context.db, id, definition, schema, own === "done");
  return tenantId(id, schema);
}
