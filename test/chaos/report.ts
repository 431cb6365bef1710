import type { Findings } from "./findings.js";

const PHASES = ["start", "expand", "dual-write", "backfill", "verify", "gate", "switch-reads", "contract", "rollback"];

/** In Markdown. */
export function report(rounds: Findings[]) {
  const faults = rounds.flatMap((round) => round.faults);
  const row = (cells: unknown[]) => `| ${cells.join(" | ")} |`;
  const tally = (label: string, some: typeof faults) =>
    row([label, ...PHASES.map((phase) => some.filter((fault) => fault.phase === phase).length), some.length]);
  const kinds = [...new Set(faults.map(({ kind }) => kind))].sort((a, b) => a.localeCompare(b));
  const counted = [...new Set(rounds.flatMap(({ counts }) => [...counts.keys()]))].sort();
  const total = (what: string) => rounds.reduce((sum, { counts }) => sum + (counts.get(what) ?? 0), 0);
  return [
    row(["Fault", ...PHASES, "all"]),
    row(["---", ...PHASES.map(() => "--:"), "--:"]),
    ...kinds.map((kind) =>
      tally(
        kind,
        faults.filter((fault) => fault.kind === kind),
      ),
    ),
    tally("all", faults),
    "",
    ...counted.map((what) => `${what}: ${total(what)}`),
    `slowest query: ${Math.round(Math.max(0, ...rounds.map(({ slowestMs }) => slowestMs)))} ms`,
    `violations: ${rounds.flatMap(({ violations }) => violations).length}`,
  ].join("\n");
}
