// npm run bench [-- PART... --rows N --chart FILE]. docs/performance.md explains each part.
import { writeFile } from "node:fs/promises";
import { cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { chart } from "./chart.js";
import { type Figures, openLab, type Table, timed } from "./lab.js";
import { bellows, type Memory, type Method, markerMethod, oneUpdate, requireFilled } from "./methods.js";
import { type Latencies, underTraffic } from "./traffic.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rows: { type: "string", default: "1000000" }, chart: { type: "string" } },
});
const rows = Number(values.rows);
const median = (numbers: readonly number[]): number =>
  numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)] ?? Number.NaN;

function target(figure: string, value: number, bound: "at least" | "at most", limit: number, unit = "x"): void {
  const met = bound === "at least" ? value >= limit : value <= limit;
  console.log(`  ${met ? "met   " : "MISSED"} ${figure}: ${value.toFixed(2)}${unit} (${bound} ${limit}${unit})`);
}

/** Wraps the measured run, to give it company. */
type Around = (run: () => Promise<void>) => Promise<unknown>;

function fill(
  name: string,
  method: Method,
  table: Partial<Table> = {},
  around: Around = (run) => run(),
): Promise<Figures & Memory> {
  return lab.trial({ rows, ...table }, async ({ client, measure }) => {
    let figures: (Figures & Memory) | undefined;
    await around(async () => {
      let extra: Memory | undefined;
      figures = await measure(async () => {
        extra = await method({ client, lab });
      });
      Object.assign(figures, extra);
    });
    if (!figures) throw new Error(`${name} was not run`);
    await requireFilled(client);
    const { seconds, walMb, growth } = figures;
    console.log(
      `  ${name.padEnd(24)} ${seconds.toFixed(1).padStart(6)} s ${walMb.toFixed(0).padStart(6)} MB WAL  ${growth.toFixed(2)}x size`,
    );
    return figures;
  });
}

async function latenciesDuring(name: string, method: Method): Promise<Latencies> {
  let latencies: Latencies | undefined;
  await fill(name, method, {}, async (run) => {
    latencies = await underTraffic(lab, rows, run);
  });
  if (!latencies) throw new Error(`${name} was not run`);
  return latencies;
}

async function behindOldSnapshot(run: () => Promise<void>): Promise<void> {
  const reader = await lab.connect();
  await reader.query("begin isolation level repeatable read; select");
  await run().finally(() => reader.end());
}

/** The median of three runs, each on a table as the seed left it. */
async function bulkUpdate(set: string, withTriggers: boolean): Promise<number> {
  const times: number[] = [];
  for (let run = 0; run < 3; run++) {
    await lab.trial({ rows: rows / 5 }, async ({ client, measure }) => {
      await (withTriggers ? bellows(2) : oneUpdate)({ client, lab });
      await client.query("vacuum full items");
      times.push((await measure(() => client.query(`update items set ${set}`))).seconds);
    });
  }
  return median(times);
}

const PARTS: Readonly<Record<string, () => Promise<void>>> = {
  async main() {
    const ours = await fill("Bellows, 2 workers", bellows(2));
    const update = await fill("one UPDATE", oneUpdate);
    const marker = await fill("marker method", markerMethod);
    target("speed against the marker method", marker.seconds / ours.seconds, "at least", 4);
    target("speed against one UPDATE", update.seconds / ours.seconds, "at least", 2);
    target("WAL against one UPDATE", ours.walMb / update.walMb, "at most", 0.7);
    target("growth", ours.growth, "at most", 1.3);
    if (values.chart)
      await writeFile(
        values.chart,
        chart({ "Bellows, 2 workers": ours, "One UPDATE": update, "Marker method": marker }),
      );
  },
  async uuid() {
    const ours = await fill("Bellows, 2 workers", bellows(2), { key: "uuid" });
    const marker = await fill("marker method", markerMethod, { key: "uuid" });
    target("speed against the marker method", marker.seconds / ours.seconds, "at least", 3);
  },
  async latency() {
    const ours = await latenciesDuring("Bellows, 1 worker", bellows(1));
    const marker = await latenciesDuring("marker method", markerMethod);
    target(`p99 of ${ours.statements} statements`, ours.p99, "at most", Number(marker.p99.toFixed(2)), " ms");
    target("longest statement", ours.longest, "at most", 250, " ms");
  },
  async triggers() {
    const cost = async (set: string): Promise<number> => (await bulkUpdate(set, true)) / (await bulkUpdate(set, false));
    target("a bulk UPDATE of the column", await cost("name = name || '!'"), "at most", 1.6);
    target("a bulk UPDATE of another column", await cost("visits = visits + 1"), "at most", 1.6);
  },
  async snapshot() {
    const ours = await fill("Bellows, 2 workers", bellows(2), {}, behindOldSnapshot);
    const update = await fill("one UPDATE", oneUpdate, {}, behindOldSnapshot);
    target("time against one pass", ours.seconds / update.seconds, "at most", 1);
  },
  status: () =>
    lab.trial({ rows: 1000 }, async ({ client }) => {
      await bellows(1)({ client, lab });
      const times: number[] = [];
      for (let run = 0; run < 9; run++) times.push(await timed(() => lab.bellows("status")));
      target("`status` as a whole process", median(times) * 1000, "at most", 400, " ms");
    }),
  async scale() {
    const small = await fill(`${rows} rows`, bellows(2));
    const large = await fill(`${rows * 10} rows`, bellows(2), { rows: rows * 10 });
    target("time for ten times the rows", large.seconds / small.seconds, "at most", 12);
    for (const [size, { peakMb }] of Object.entries({ small, large }))
      if (peakMb) target(`peak memory, ${size} table`, peakMb, "at most", 200, " MB");
  },
};

const unknown = positionals.find((name) => !(name in PARTS));
if (unknown || !(rows >= 5000)) {
  console.error(`Name any of ${Object.keys(PARTS).join(", ")}, and --rows of 5000 or more.`);
  process.exit(2);
}
const lab = await openLab();
try {
  console.log(
    `PostgreSQL ${lab.version}, ${cpus().length} x ${cpus()[0]?.model}, ${(totalmem() / 2 ** 30).toFixed(0)} GB, ${rows} rows`,
  );
  for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
    console.log(name);
    await PARTS[name]?.();
  }
} finally {
  await lab.close();
}
