// Says so when a range keeps giving way at one place. Its retries are otherwise silent.
import type { Logger } from "../logger.js";
import { display } from "../postgres/sql/quote.js";
import type { ActiveRange } from "../store/checkpoints.js";
import type { Checkpoint } from "../store/stored-backfill.js";

const WARN_AFTER_MS = 2000;

interface Stall {
  readonly backfillId: string;
  readonly place: string;
  readonly since: number;
  warned: boolean;
}

export class Stalls {
  private readonly byRange = new Map<string, Stall>();

  constructor(private readonly logger: Logger) {}

  /** The range met a lock at `checkpoint`. */
  note({ id: range, stored }: ActiveRange, { pass, position }: Checkpoint): void {
    const place = JSON.stringify([pass, position]);
    const stall = this.byRange.get(range);
    if (stall?.place !== place) {
      this.byRange.set(range, { backfillId: stored.id, place, since: performance.now(), warned: false });
    } else if (!stall.warned && performance.now() - stall.since >= WARN_AFTER_MS) {
      stall.warned = true;
      this.logger.warn(
        { plan: stored.plan },
        `Another transaction has locked ${display(stored.backfill.table)}, or a row of it that is still to be written. The plan goes on when that ends: look for its \`xact_start\` in pg_stat_activity.`,
      );
    }
  }

  keepOnly(backfills: readonly { readonly id: string }[]): void {
    for (const [range, { backfillId }] of this.byRange)
      if (!backfills.some(({ id }) => id === backfillId)) this.byRange.delete(range);
  }
}
