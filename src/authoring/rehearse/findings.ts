// Turns what was measured on the copy into what it means for the source.
import { JOBS_AT_ONCE } from "../../engine/commands/runner.js";
import type { BackfillSettings } from "../../plan/schema.js";
import type { Measure } from "./recorder.js";
import type { CopiedTable, Estimate, Leg, LockTaken, StepEstimate } from "./reports.js";

const BLOCKS: Readonly<Record<string, LockTaken["blocks"]>> = {
  "access exclusive": "reads and writes",
  exclusive: "writes",
  "share row exclusive": "writes",
  share: "writes",
};

const tenths = (ms: number): number => Math.round(ms * 10) / 10;

export function locksOf(leg: Leg, measures: readonly Measure[]): LockTaken[] {
  return measures.flatMap(({ step, phase, locks, heldMs, observed, scanned, backfill }) =>
    [...locks].map(([table, mode]) => ({
      leg,
      phase,
      step,
      table,
      mode,
      blocks: BLOCKS[mode] ?? "nothing",
      heldMs: tenths(heldMs),
      growsWithTable: !backfill && scanned.length > 0,
      observed,
    })),
  );
}

/** A step that reads tables whole is scaled by their rows. Any other takes as long as it did. */
export function estimateOf(
  measures: readonly Measure[],
  sizeOf: (table: string) => CopiedTable | undefined,
  { concurrency = JOBS_AT_ONCE, maxRowsPerSecond = Number.POSITIVE_INFINITY }: BackfillSettings = {},
): Estimate {
  let totalMs = 0;
  const steps: StepEstimate[] = [];
  for (const { step, scanned, backfill, ms } of measures) {
    const [largest] = scanned.flatMap((table) => sizeOf(table) ?? []).sort((a, b) => b.sourceRows - a.sourceRows);
    if (!largest?.copiedRows) {
      totalMs += ms;
      continue;
    }
    const { sourceRows, copiedRows } = largest;
    const scaled = (ms * sourceRows) / copiedRows / (backfill ? Math.min(JOBS_AT_ONCE, concurrency) : 1);
    const estimatedMs = Math.max(scaled, backfill?.checks.length === 0 ? (1000 * sourceRows) / maxRowsPerSecond : 0);
    totalMs += estimatedMs;
    steps.push({ step, ...largest, measuredMs: tenths(ms), estimatedMs: Math.ceil(estimatedMs) });
  }
  return { totalMs: Math.ceil(totalMs), steps };
}
