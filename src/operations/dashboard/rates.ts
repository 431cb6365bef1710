import type { Rate } from "./page/model.js";

interface Sample {
  readonly at: number;
  readonly rows: number;
}

const KEPT_MS = 30 * 60_000;
/** Rows are reported a batch at a time, so a shorter window would only show the batches. */
const WINDOW_MS = 4000;
const MOST_POINTS = 120;

/** The last half hour of one count of rows. */
export class RateLog {
  private samples: Sample[] = [];

  add(at: number, rows: number): void {
    // The count falls when a verification starts anew.
    const isRestart = rows < (this.samples.at(-1)?.rows ?? 0);
    this.samples = isRestart ? [] : this.samples.filter((sample) => sample.at < at && at - sample.at <= KEPT_MS);
    this.samples.push({ at, rows });
  }

  rates(): Rate[] {
    const stride = Math.ceil(this.samples.length / MOST_POINTS);
    const points = this.samples.filter((_, at) => at % stride === 0 || at === this.samples.length - 1);
    return points.flatMap(({ at, rows }, index) => {
      const from = points.findLast((earlier) => at - earlier.at >= WINDOW_MS) ?? points[0];
      return from && index > 0 ? [{ at, rowsPerSecond: (1000 * (rows - from.rows)) / (at - from.at) }] : [];
    });
  }
}
