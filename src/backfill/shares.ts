// Divides one worker's lane time evenly among plans. Every worker does so, which makes the whole even too.
import { SLICE_MS } from "./attempt.js";

/** How far a plan that was new, held or blocked may catch up at the others' cost. */
const MAX_CREDIT_MS = 2 * SLICE_MS;

export class Shares {
  private readonly usedMs = new Map<string, number>();

  /** The first of the candidates whose plan has had the least time. */
  next<Candidate extends { readonly plan: string }>(candidates: Iterable<Candidate>): Candidate | undefined {
    let best: Candidate | undefined;
    for (const each of candidates) if (!best || this.used(each.plan) < this.used(best.plan)) best = each;
    return best;
  }

  /** Charges a whole slice now, so that the next lane goes to another plan. The result settles for the real time. */
  begin(plan: string): (tookMs: number) => void {
    this.usedMs.set(plan, this.used(plan) + SLICE_MS);
    return (tookMs) => {
      const used = this.usedMs.get(plan);
      if (used !== undefined) this.usedMs.set(plan, used - SLICE_MS + tookMs);
    };
  }

  keepOnly(walks: readonly { readonly plan: string }[]): void {
    for (const plan of this.usedMs.keys()) if (!walks.some((walk) => walk.plan === plan)) this.usedMs.delete(plan);
  }

  private used(plan: string): number {
    const floor = Math.max(0, ...this.usedMs.values()) - MAX_CREDIT_MS;
    return Math.max(floor, this.usedMs.get(plan) ?? floor);
  }
}
