import { setTimeout as sleep } from "node:timers/promises";
import type { Lab } from "./lab.js";

const CLIENTS = 4;
const PAUSE_MS = 10;

export interface Latencies {
  readonly statements: number;
  readonly p99: number;
  readonly longest: number;
}

/** Reads and writes of single rows by key while `work` runs. Gives their latencies in ms. */
export async function underTraffic(lab: Lab, rows: number, work: () => Promise<void>): Promise<Latencies> {
  const latencies: number[] = [];
  let running = true;
  const clients = await Promise.all(Array.from({ length: CLIENTS }, () => lab.connect()));
  const loops = clients.map(async (client, at) => {
    for (let turn = at; running; turn += CLIENTS + 1) {
      const id = 1 + ((turn * 48271) % rows);
      const sql =
        turn % 2
          ? "update items set name = 'Edited ' || id, visits = visits + 1 where id = $1"
          : "select name from items where id = $1";
      const began = performance.now();
      await client.query(sql, [id]);
      latencies.push(performance.now() - began);
      await sleep(PAUSE_MS);
    }
    await client.end();
  });
  await work().finally(() => {
    running = false;
  });
  await Promise.all(loops);
  latencies.sort((a, b) => a - b);
  return {
    statements: latencies.length,
    p99: latencies[Math.floor(latencies.length * 0.99)] ?? Number.NaN,
    longest: latencies.at(-1) ?? Number.NaN,
  };
}
