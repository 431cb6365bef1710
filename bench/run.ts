// npm run bench [-- PART... --rows N --chart FILE]. docs/performance.md explains each part.
import { writeFile } from "node:fs/promises";
import { cpus, totalmem } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { chart } from "./chart.js";
import { type Figures, openLab, type Table, timed } from "./lab.js";
import { bellows, type Memory, type Method, markerMethod, oneUpdate, requireFilled, widen } from "./methods.js";
import { type Latencies, underTraffic } from "./traffic.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rows: { type: "string", default: "1000000" }, chart: { type: "string" } },
});
const rows = Number(values.rows);
const IDLE_MS = 10_000;
const median = (numbers: readonly number[]): number =>
  numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)] ?? Number.NaN;

function show(figure: string, value: number, unit = "x"): void {
  console.log(`  ${figure}: ${value.toFixed(2)}${unit}`);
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
      if (withTriggers) await widen({ client, lab });
      await client.query("vacuum full items");
      times.push((await measure(() => client.query(`update items set ${set}`))).seconds);
    });
  }
  return median(times);
}

let serialRun: Promise<Figures & Memory> | undefined;
/** Several parts compare with this run. */
function withSerialKey(): Promise<Figures & Memory> {
  serialRun ??= fill("Bellows", bellows());
  return serialRun;
}

const PARTS: Readonly<Record<string, () => Promise<void>>> = {
  async main() {
    const ours = await withSerialKey();
    const update = await fill("one UPDATE", oneUpdate);
    const marker = await fill("marker method", markerMethod);
    show("speed against the marker method", marker.seconds / ours.seconds);
    show("speed against one UPDATE", update.seconds / ours.seconds);
    show("WAL against one UPDATE", ours.walMb / update.walMb);
    if (values.chart)
      await writeFile(values.chart, chart({ Bellows: ours, "One UPDATE": update, "Marker method": marker }));
  },
  async uuid() {
    const serial = await withSerialKey();
    const random = await fill("Bellows, uuid key", bellows(), { key: "uuid" });
    show("time against a bigint key", random.seconds / serial.seconds);
  },
  async latency() {
    const idle = await lab.trial({ rows }, async ({ measure }) => {
      const traffic = underTraffic(lab, rows, () => sleep(IDLE_MS));
      await measure(() => traffic);
      return traffic;
    });
    show("p99 when idle", idle.p99, " ms");
    for (const [name, method] of Object.entries({ "the defaults": bellows(), "concurrency 1": bellows(1) })) {
      const { p99, longest } = await latenciesDuring(`Bellows, ${name}`, method);
      show(`p99 of ${p99.toFixed(1)} ms, against idle`, p99 / idle.p99);
      show("longest statement", longest, " ms");
    }
  },
  async triggers() {
    const cost = async (set: string): Promise<number> => (await bulkUpdate(set, true)) / (await bulkUpdate(set, false));
    show("a bulk UPDATE of the column", await cost("visits = visits + 1"));
    show("a bulk UPDATE of another column", await cost("name = name || '!'"));
  },
  async snapshot() {
    const ours = await fill("Bellows", bellows(), {}, behindOldSnapshot);
    const update = await fill("one UPDATE", oneUpdate, {}, behindOldSnapshot);
    show("time against one UPDATE", ours.seconds / update.seconds);
  },
  status: () =>
    lab.trial({ rows: 1000 }, async ({ client }) => {
      await bellows()({ client, lab });
      const times: number[] = [];
      for (let run = 0; run < 9; run++) times.push(await timed(() => lab.bellows("status")));
      show("`status` as a whole process", median(times) * 1000, " ms");
    }),
  async scale() {
    const small = await withSerialKey();
    const large = await fill(`${rows * 10} rows`, bellows(), { rows: rows * 10 });
    show("time a row, at ten times the rows", large.seconds / small.seconds / 10);
    for (const [size, { peakMb }] of Object.entries({ small, large }))
      if (peakMb) show(`peak memory, ${size} table`, peakMb, " MB");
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
