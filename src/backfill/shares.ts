// Divides one worker's time evenly among plans. Every worker does so, which makes the whole even too.
import { JOB_MS } from "./attempt.js";

/** How far a plan that was new, held or blocked may catch up at the others' cost. */
const MAX_CREDIT_MS = 2 * JOB_MS;

export class Shares {
  private readonly usedMs = new Map<string, number>();

  /** The first of the candidates whose plan has had the least time. */
  next<Candidate extends { readonly plan: string }>(candidates: Iterable<Candidate>): Candidate | undefined {
    let best: Candidate | undefined;
    for (const each of candidates) if (!best || this.used(each.plan) < this.used(best.plan)) best = each;
    return best;
  }

  /** Charges a whole job now, so that the next job goes to another plan. The result settles for the real time. */
  begin(plan: string): (tookMs: number) => void {
    this.usedMs.set(plan, this.used(plan) + JOB_MS);
    return (tookMs) => {
      const used = this.usedMs.get(plan);
      if (used !== undefined) this.usedMs.set(plan, used - JOB_MS + tookMs);
    };
  }

  keepOnly(backfills: readonly { readonly plan: string }[]): void {
    for (const plan of this.usedMs.keys())
      if (!backfills.some((backfill) => backfill.plan === plan)) this.usedMs.delete(plan);
  }

  private used(plan: string): number {
    const floor = Math.max(0, ...this.usedMs.values()) - MAX_CREDIT_MS;
    return Math.max(floor, this.usedMs.get(plan) ?? floor);
  }
}
