import { BellowsError } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { requirePlansFolder } from "../../plan/read/plans-folder.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { Admission } from "../admission/admission.js";
import { warnOfStarted } from "../admission/once.js";
import { adoptEdits, loadSources, type Source } from "../admission/sources.js";
import type { Context } from "../context.js";
import { answersTo, type Entry, findStarted, pick, takeInventory } from "../inventory.js";
import type { StatusReport } from "../reports.js";
import { failureOf } from "../steps/failure.js";
import { requireListed, requireSchemas } from "../tenants/list.js";
import { pausedError, Runner, type RunOptions } from "./runner.js";
import { status } from "./status.js";

export interface UpOptions extends RunOptions {
  /** Only this plan. It is started again if it was rolled back. */
  readonly id?: string;
  /** Only the plans up to and including this one. */
  readonly to?: string;
}

/** The errors that stop one plan and leave the others free to go on. */
function isLocal(error: unknown): error is BellowsError {
  return error instanceof BellowsError && (error.code === "lock_timeout" || error.code === "plan_refused");
}

const isDoneInSchemas = (plan: StoredPlan | undefined): boolean =>
  plan?.state === "done" && plan.program.tenants !== undefined;

/** Goes round its plans in id order, until each is at rest or waits for one that is. */
export class Schedule {
  readonly errors = new Map<string, BellowsError>();
  /** Why a plan did not move. That is an error only if the plan was asked for by name. */
  readonly holdUps = new Map<string, BellowsError>();
  private readonly unstarted: Set<string>;
  private readonly moving: Set<string>;

  constructor(
    private readonly sources: readonly Source[],
    private readonly runner: Pick<Runner, "advance" | "idle">,
    private readonly start: (source: Source) => Promise<readonly string[]>,
  ) {
    const ids = (inFlight: boolean): string[] =>
      sources
        .filter(({ stored }) => (isInFlight(stored?.state ?? "pending") || isDoneInSchemas(stored)) === inFlight)
        .map(({ id }) => id);
    this.unstarted = new Set(ids(false));
    this.moving = new Set(ids(true));
  }

  async run(): Promise<void> {
    // Only a plan that has come to rest can have freed another.
    let freed = true;
    while (freed || this.moving.size > 0) {
      if (!freed) await this.runner.idle();
      const mayStart = freed;
      freed = false;
      for (const source of this.sources) {
        try {
          if (this.unstarted.has(source.id) && (mayStart || freed)) await this.tryStart(source);
          if (this.moving.has(source.id) && (await this.advance(source.id))) freed = true;
        } catch (error) {
          if (!isLocal(error)) throw error;
          this.giveUp(source.id, error);
        }
      }
    }
  }

  private async tryStart(source: Source): Promise<void> {
    const { id } = source;
    const waitsFor = await this.start(source);
    if (waitsFor.length > 0) {
      const message = `Plan ${id} waits for ${waitsFor.join(", ")}, which must finish first.`;
      this.holdUps.set(id, new BellowsError("plan_blocked", message, "`bellows status` shows what to do next."));
      return;
    }
    this.holdUps.delete(id);
    this.unstarted.delete(id);
    this.moving.add(id);
  }

  /** Whether the plan came to rest. */
  private async advance(id: string): Promise<boolean> {
    const plan = await this.runner.advance(id);
    if (!plan) return false;
    this.moving.delete(id);
    const failure = failureOf(plan);
    if (failure) this.errors.set(id, failure);
    if (plan.state === "paused") this.holdUps.set(id, pausedError(id));
    return true;
  }

  private giveUp(id: string, error: BellowsError): void {
    this.errors.set(id, error);
    this.holdUps.delete(id);
    this.moving.delete(id);
    // Nothing certain is known of what a refused plan changes or uses, so no later plan may overtake it.
    if (!this.unstarted.delete(id)) return;
    for (const later of this.unstarted) if (later > id) this.unstarted.delete(later);
  }
}

/** The plans to load: those asked for, and the pending ones that they might have to wait for. */
export function inScope(entries: readonly Entry[], only: string | undefined): Entry[] {
  if (only === undefined) return entries.filter(({ state }) => state !== "rolled-back");
  const mayStart = entries.some(({ id, state }) => id === only && (state === "pending" || state === "rolled-back"));
  return entries.filter(({ id, state }) => id === only || (mayStart && id < only && state === "pending"));
}

export async function up(context: Context, options: UpOptions): Promise<StatusReport> {
  if (options.id !== undefined && options.to !== undefined) {
    throw new BellowsError("bad_usage", "A plan's id and --to exclude each other.", "Give one of the two.");
  }
  if (options.schema !== undefined && options.id === undefined)
    throw new BellowsError("bad_usage", "--schema needs a plan's id.", "Give the id of a plan that has `schemas`.");
  if (options.id === undefined) await requirePlansFolder(context.plansDir);
  const entries = await takeInventory(context);
  // A plan that has started is stored, and needs no file.
  if (!entries.some((entry) => answersTo(entry, options.id ?? ""))) await requirePlansFolder(context.plansDir);
  const only = options.id === undefined ? undefined : pick(entries, options.id).id;
  const last = options.to === undefined ? undefined : pick(entries, options.to).id;
  const scope = inScope(entries, only).filter(({ id }) => last === undefined || id <= last);
  const sources = await loadSources(context, scope);
  for (const source of sources) await adoptEdits(context, source);
  await warnOfStarted(
    context,
    entries,
    sources.flatMap(({ stored }) => stored ?? []),
  );

  const wanted = sources.filter(({ id, stored }) => {
    if (only !== undefined && id !== only) return false;
    if (!stored || isInFlight(stored.state)) return true;
    // A plan that is done carries on only in the schemas that were begun by name.
    return id === only && (stored.state === "rolled-back" || isDoneInSchemas(stored));
  });
  const named = sources.find(({ id }) => id === only);
  if (named && options.schema !== undefined) {
    requireSchemas(named.id, named.definition);
    const { id, definition, stored } = named;
    if (stored) await findStarted(context, id, options.schema);
    else await requireListed(context.db, id, definition, options.schema, false);
  }
  const admission = new Admission(context, entries, sources);
  const mover = { by: context.actor, autoApprove: options.autoApprove === true };
  const ids = wanted.map(({ id }) => id);
  const runner = new Runner(context, ids, { ...options, restarts: only !== undefined });
  const schedule = new Schedule(wanted, runner, (source) => admission.start(source, mover, options.signal));
  try {
    await schedule.run();
  } finally {
    await runner.stop();
  }

  const errors = [...schedule.errors.values()];
  const problems = [...errors, ...schedule.holdUps.values()];
  const thrown = only === undefined ? errors[0] : problems[0];
  for (const problem of problems) if (problem !== thrown) context.logger.warn({ code: problem.code }, problem.message);
  if (thrown) throw thrown;
  return status(context, only, options.schema);
}
