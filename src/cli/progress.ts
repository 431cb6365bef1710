import type { PlanStatus } from "../engine/reports.js";
import { type Output, paint } from "./output.js";
import { stopSignal } from "./signals.js";
import { bar, count, rowsOf, span } from "./views/format.js";
import { phaseTrack, walkOf } from "./views/status.js";

const RATE_WINDOW_MS = 10_000;
const PLAIN_INTERVAL_MS = 5000;

interface Sample {
  readonly at: number;
  readonly rows: number;
}

/** Tells what running plans do: a line for each step, and the rows' progress as a bar or as a line now and then. */
export class ProgressView {
  private readonly output: Pick<Output, "interactive" | "print" | "live">;
  private plan = "";
  private step = "";
  private samples: Sample[] = [];
  private printedAt = 0;

  constructor(output: Pick<Output, "interactive" | "print" | "live">) {
    this.output = output;
  }

  update(status: PlanStatus, now: number = Date.now()): void {
    if (status.state !== "running") {
      this.output.live([]);
      return;
    }
    this.announce(status, now);
    const walk = walkOf(status);
    const figures = walk && `${rowsOf(walk)}${this.pace(walk.rowsDone, walk.rowsTotal, now)}`;
    if (this.output.interactive) {
      this.output.live(["", `  ${phaseTrack(status)}`, ...(walk ? [`  ${bar(walk)} ${figures}`] : [])]);
    } else if (figures && now - this.printedAt >= PLAIN_INTERVAL_MS) {
      this.printedAt = now;
      this.line(status, figures);
    }
  }

  private announce(status: PlanStatus, now: number): void {
    const step = `${status.id} ${status.phase} ${status.step}`;
    if (step === this.step || status.step === null) return;
    if (status.id !== this.plan) this.output.print(paint("bold", status.id));
    this.line(status, status.step);
    this.plan = status.id;
    this.step = step;
    this.samples = [];
    this.printedAt = now;
  }

  private line(status: PlanStatus, text: string): void {
    const label = status.rollingBack ? "rollback" : (status.phase ?? "");
    this.output.print(`  ${paint("cyan", label.padEnd(12))}  ${text}`);
  }

  /** From recent samples only: a resumed backfill starts far from zero, and its rate varies. */
  private pace(rows: number, total: number, now: number): string {
    this.samples.push({ at: now, rows });
    while (now - (this.samples[1]?.at ?? now) >= RATE_WINDOW_MS) this.samples.shift();
    const [first] = this.samples;
    if (!first || now - first.at < 500 || rows <= first.rows) return "";
    const perMs = (rows - first.rows) / (now - first.at);
    const left = total > rows ? `, ${span((total - rows) / perMs)} left` : "";
    return `, ${count(perMs * 1000)}/s${left}`;
  }
}

/** The options that let a person follow and interrupt a long call. */
export function follow(output: Output): { signal: AbortSignal; onProgress: (status: PlanStatus) => void } {
  const view = new ProgressView(output);
  return {
    signal: stopSignal(() => output.log("Stopping at the next safe point.")),
    onProgress: (status) => view.update(status),
  };
}
