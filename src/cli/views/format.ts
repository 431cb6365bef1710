import type { Progress } from "../../engine/reports.js";
import { paint } from "../output.js";

const BAR_WIDTH = 20;

/** Not through Intl, which takes longer to start than `status` takes to query. */
export function count(value: number): string {
  return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function plural(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

export function duration(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  if (minutes === 0) return `${seconds}s`;
  return minutes < 60 ? `${minutes}m ${seconds % 60}s` : `${Math.floor(minutes / 60)}h ${minutes % 60}m`;
}

/** The total is an estimate, so it may be zero or already passed. */
function fractionDone({ rowsDone, rowsTotal }: Progress): number {
  return rowsDone === 0 ? 0 : Math.min(1, rowsDone / rowsTotal);
}

export function bar(progress: Progress): string {
  const full = Math.floor(fractionDone(progress) * BAR_WIDTH);
  return paint("cyan", "█".repeat(full)) + paint("dim", "░".repeat(BAR_WIDTH - full));
}

export function rowsOf(progress: Progress): string {
  const total = Math.max(progress.rowsDone, progress.rowsTotal);
  return `${Math.floor(fractionDone(progress) * 100)}%  ${count(progress.rowsDone)} of ${plural(total, "row")}`;
}

export function indent(text: string, width: number): string {
  return text.replace(/^(?=.)/gm, " ".repeat(width));
}

/** Puts an empty line between blocks, but not between two that are one line each. */
export function blocks(all: readonly (readonly string[])[]): string[] {
  return all.flatMap((block, at) => (at > 0 && block.length + (all[at - 1]?.length ?? 0) > 2 ? ["", ...block] : block));
}
