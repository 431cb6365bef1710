// Tells a worker which plans it may work for. It looks beside the batches, so they pay nothing for it.
import { setMaxListeners } from "node:events";
import type { Logger } from "../../logger.js";
import type { Database } from "../../postgres/connection/database.js";
import type { Queryable } from "../../postgres/connection/session.js";
import type { HoldChange, Standing } from "../../store/health.js";
import { readStanding, storeReading } from "../../store/health.js";
import { findings } from "../../store/health-reports.js";
import { lockPlan } from "../../store/running-backfills.js";
import type { StoredBackfill } from "../../store/stored-backfill.js";
import { measure } from "./measure.js";

const LOOK_EVERY_MS = 150;

/** Runs in the transaction that stores the reading, in the one process that took it. */
export type RecordHold = (tx: Queryable, change: HoldChange) => Promise<void>;

interface MonitorOptions {
  readonly db: Database;
  readonly logger: Logger;
  readonly recordHold?: RecordHold;
  onCleared(): void;
  onError(error: unknown): void;
}

interface Watch {
  /** Present while the plan may be worked for, under `limits`. */
  clearance?: AbortController;
  limits?: string;
  lookedAt: number;
  isLooking: boolean;
  /** What was last logged as unknown. */
  unread: string;
}

export class Monitor {
  private readonly watches = new Map<string, Watch>();
  private readonly looks = new Set<Promise<void>>();
  private isStopped = false;

  constructor(private readonly options: MonitorOptions) {}

  /** Undefined while the plan must wait. The signal fires when a hold begins or a limit changes. */
  clearance(plan: string): AbortSignal | undefined {
    return this.watches.get(plan)?.clearance?.signal;
  }

  /** Starts a look at each of these plans, and forgets all others. A slow probe delays only its own plan. */
  watch(backfills: readonly StoredBackfill[]): void {
    for (const [plan, { clearance }] of this.watches) {
      if (backfills.some((backfill) => backfill.plan === plan)) continue;
      clearance?.abort();
      this.watches.delete(plan);
    }
    for (const stored of backfills) {
      const watch = this.watches.get(stored.plan) ?? { lookedAt: -LOOK_EVERY_MS, isLooking: false, unread: "" };
      this.watches.set(stored.plan, watch);
      if (watch.isLooking || performance.now() - watch.lookedAt < LOOK_EVERY_MS) continue;
      watch.isLooking = true;
      watch.lookedAt = performance.now();
      const look: Promise<void> = this.look(stored, watch)
        .catch(this.options.onError)
        .finally(() => {
          watch.isLooking = false;
          this.looks.delete(look);
        });
      this.looks.add(look);
    }
  }

  /** Withdraws every clearance for good. */
  stop(): void {
    this.isStopped = true;
    for (const { clearance } of this.watches.values()) clearance?.abort();
  }

  async idle(): Promise<void> {
    await Promise.all(this.looks);
  }

  private async look(stored: StoredBackfill, watch: Watch): Promise<void> {
    const standing = await readStanding(this.options.db, stored.plan);
    const mayWork = standing?.isOurTurn ? await this.takeReading(stored, standing, watch) : standing?.mayWork;
    const limits = mayWork ? JSON.stringify(standing?.limits) : undefined;
    if (this.isStopped || limits === watch.limits) return;
    watch.clearance?.abort();
    watch.limits = limits;
    watch.clearance = mayWork ? new AbortController() : undefined;
    if (!watch.clearance) return;
    // Every job may listen.
    setMaxListeners(0, watch.clearance.signal);
    this.options.onCleared();
  }

  /** True if nothing holds the plan back. */
  private async takeReading(
    { plan, settings }: StoredBackfill,
    { limits, mark }: Standing,
    watch: Watch,
  ): Promise<boolean> {
    const { db, logger, recordHold } = this.options;
    const measurement = await db.session((session) => measure(session, limits, settings, mark));
    const change = await db.transaction(async (tx) => {
      await lockPlan(tx, plan);
      const stored = await storeReading(tx, plan, measurement);
      if (stored) await recordHold?.(tx, stored);
      return stored;
    });
    if (change) logger.info({ plan, event: change.event }, change.reason);
    const unread = findings(measurement.health, "unknown").join("; ");
    if (unread && unread !== watch.unread) logger.warn({ plan }, `Unknown, and so no cause to hold back: ${unread}`);
    watch.unread = unread;
    return findings(measurement.health, "holding").length === 0;
  }
}
