import { BellowsError } from "../errors.js";
import type { State } from "../plan/lifecycle.js";
import { listPlanFiles } from "../plan/read/plans-folder.js";
import { nearest } from "../spelling.js";
import { openStore } from "../store/migrate.js";
import { notStarted, readPlans, readStates } from "../store/plans.js";
import type { StoredPlan } from "../store/stored-plan.js";
import type { Context } from "./context.js";

/** A plan that has a file, or has started, or both. */
export interface Entry {
  readonly id: string;
  readonly file: string | undefined;
  readonly state: State;
}

/** Every plan, in id order. No file is loaded. */
export async function takeInventory({ db, plansDir }: Context): Promise<Entry[]> {
  const files = new Map((await listPlanFiles(plansDir)).map(({ id, file }) => [id, file]));
  const states = (await openStore(db)) ? await readStates(db) : new Map<string, State>();
  const ids = [...new Set([...files.keys(), ...states.keys()])].sort();
  return ids.map((id) => ({ id, file: files.get(id), state: states.get(id) ?? "pending" }));
}

export async function readStarted({ db }: Context, entries: readonly Entry[]): Promise<Map<string, StoredPlan>> {
  const ids = entries.filter(({ state }) => state !== "pending").map(({ id }) => id);
  return new Map((ids.length > 0 ? await readPlans(db, ids) : []).map((plan) => [plan.id, plan]));
}

function nameOf(id: string): string {
  return id.replace(/^\d+_/, "");
}

export function answersTo(id: string, wanted: string): boolean {
  return id === wanted || nameOf(id) === wanted;
}

/** Finds a plan by its id, or by the name after its timestamp. */
export function pick(entries: readonly Entry[], wanted: string): Entry {
  const exact = entries.find(({ id }) => id === wanted);
  const [match, ...others] = exact ? [exact] : entries.filter(({ id }) => nameOf(id) === wanted);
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

/** The id of a plan that the command needs to have started. */
export async function findStarted(context: Context, wanted: string): Promise<string> {
  const { id, state } = await findPlan(context, wanted);
  if (state === "pending") throw notStarted(id);
  return id;
}
