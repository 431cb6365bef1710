import { onTestFinished } from "vitest";
import { until } from "../support/until.js";

/** Every row as the acknowledged writes left it. Releases take turns on a row, so its last write is known. */
export class Ledger<Row> {
  private readonly idle: Row[] = [];
  private serial = 0;

  next = () => ++this.serial;

  add(...rows: Row[]) {
    this.idle.push(...rows);
  }

  /** Lends a row, from all over the table, and takes back what `write` made of it. */
  async change(write: (row: Row) => Promise<Partial<Row>>) {
    const [row] = this.idle.splice((this.next() * 7919) % this.idle.length, 1);
    this.idle.push({ ...row, ...(await write(row)) });
  }

  /** Complete only while no traffic runs. */
  sortedBy(key: keyof Row) {
    return this.idle.toSorted((a, b) => (a[key] < b[key] ? -1 : 1));
  }
}

/** Runs rounds without a pause until it is stopped. The first error ends it, and is thrown by either method. */
export function startTraffic(round: () => Promise<void>) {
  let rounds = 0;
  let running = true;
  const ended = (async () => {
    for (; running; rounds++) await round();
  })();
  const settled = ended.catch(() => {}).finally(() => (running = false));
  onTestFinished(async () => {
    running = false;
    await settled;
  });
  return {
    /** Waits for a round that both starts and ends from now on. */
    async wholeRound() {
      const target = rounds + 2;
      await until(() => rounds >= target || !running);
      if (!running) await ended;
    },
    async stop() {
      running = false;
      await ended;
    },
  };
}
