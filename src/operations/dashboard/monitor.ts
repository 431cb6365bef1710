// Reads the plans for all viewers at once, and remembers how their rows advanced.

import { setTimeout as sleep } from "node:timers/promises";
import { status } from "../../engine/commands/status.js";
import type { Context } from "../../engine/context.js";
import type { PlanStatus } from "../../engine/reports.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { toBellowsError } from "../../postgres/connection/pg-error.js";
import { readLastEventIds } from "../../store/events.js";
import { readActiveRanges } from "../../store/jobs.js";
import { readPlans } from "../../store/plans.js";
import type { PlanRange } from "../../store/ranges.js";
import { readRanges } from "../../store/ranges.js";
import { currentStep, type StoredPlan } from "../../store/stored-plan.js";
import { cardOf } from "./card.js";
import type { Board, Problem, Work } from "./page/model.js";
import { RateLog } from "./rates.js";

export type Reading = Pick<Board, "database" | "readAt" | "problem" | "plans">;

const FRESH_MS = 700;
const PATIENCE_MS = 4000;
/** A read on a connection that died silently may never end, so another may start beside it. */
const GIVE_UP_MS = 15_000;
const MOST_READS = 3;
const MOST_CELLS = 48;

const SILENCE: Problem = {
  code: "connection_failed",
  message: "PostgreSQL does not answer.",
  hint: "Check the server and the network, and for a session that locks the bellows schema.",
};

export class Monitor {
  private reading: Reading = { database: null, readAt: null, problem: null, plans: [] };
  private latest: { readonly at: number; readonly done: Promise<void> } | undefined;
  private readsUnderWay = 0;
  private isReading = false;
  private readonly logs = new Map<string, Partial<Record<Work["title"], RateLog>>>();

  constructor(private readonly context: Context) {}

  /** Never throws and never waits long: with a problem come the plans as last read. `anew` follows a change. */
  async read(anew = false): Promise<Reading> {
    const age = performance.now() - (this.latest?.at ?? Number.NEGATIVE_INFINITY);
    const isDue = anew || age >= (this.isReading ? GIVE_UP_MS : FRESH_MS);
    if (isDue && this.readsUnderWay < MOST_READS) this.start();
    const late = sleep(PATIENCE_MS, true, { ref: false });
    const isLate = await Promise.race([this.latest?.done, late]);
    return isLate ? { ...this.reading, problem: SILENCE } : this.reading;
  }

  private start(): void {
    const at = performance.now();
    this.readsUnderWay += 1;
    this.isReading = true;
    const done = this.take()
      .catch((error: unknown): Reading => ({ ...this.reading, problem: toBellowsError(error).toJSON() }))
      .then((reading) => {
        this.readsUnderWay -= 1;
        if (this.latest?.at !== at) return;
        if (reading.problem && reading.problem.code !== this.reading.problem?.code) {
          this.context.logger.warn({ error: reading.problem.message }, "The dashboard cannot read the plans");
        }
        this.isReading = false;
        this.reading = reading;
      });
    this.latest = { at, done };
  }

  private async take(): Promise<Reading> {
    const { db } = this.context;
    const [server] = await db.query<{ database: string }>("select current_database() as database");
    const { plans } = await status(this.context);
    const now = Date.now();
    const started = plans.filter(({ state }) => state !== "pending").map(({ id }) => id);
    const inFlight = plans.filter(({ state }) => isInFlight(state)).map(({ id }) => id);
    // Until a plan has started, there may be no store.
    const stored = new Map((started.length > 0 ? await readPlans(db, started) : []).map((plan) => [plan.id, plan]));
    const events = started.length > 0 ? await readLastEventIds(this.context.db) : undefined;
    const ranges = inFlight.length > 0 ? await readRanges(db, inFlight, MOST_CELLS, await readActiveRanges(db)) : [];
    const cards = plans.map((each) => {
      const plan = stored.get(each.id);
      const work = plan ? this.workOf(each, plan, ranges, now) : null;
      // A pending plan's SQL depends on those before it.
      const revision = plan ? [plan.run, plan.cursor, events?.get(each.id)] : [started.length, inFlight.length];
      return cardOf(each, plan, work, revision.join(":"));
    });
    return { database: server?.database ?? null, readAt: new Date(now).toISOString(), problem: null, plans: cards };
  }

  private workOf(status: PlanStatus, plan: StoredPlan, all: readonly PlanRange[], now: number): Work | null {
    const own = all.filter((range) => range.plan === plan.id);
    // Some schemas are verified while others are filled, and a view that followed each would flicker.
    const verifies = !status.schemas && (status.verification !== null || own.some((range) => range.verifies));
    const ranges = own.filter((range) => range.verifies === verifies);
    const sum = (field: "rowsDone" | "rowsTotal"): number => ranges.reduce((total, range) => total + range[field], 0);
    // `status` does not count a verification that has failed.
    const rows = verifies
      ? (status.verification ?? { rowsDone: sum("rowsDone"), rowsTotal: sum("rowsTotal") })
      : status.progress;
    if (!rows) {
      this.logs.delete(plan.id);
      return null;
    }
    const title = verifies ? "Verification" : "Backfill";
    const isAtRows = status.schemas
      ? status.schemas.some(({ state, phase }) => state === "running" && phase === "backfill")
      : currentStep(plan)?.kind === "walk";
    const isUnderWay = status.state !== "failed" && isAtRows;
    const logs = this.logs.get(plan.id);
    const log = logs?.[title] ?? new RateLog();
    this.logs.set(plan.id, { ...logs, [title]: log });
    if (isUnderWay) log.add(now, rows.rowsDone);
    return { title, isUnderWay, ...rows, ranges, queue: status.queue, rates: log.rates() };
  }
}
