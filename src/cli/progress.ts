import type { PlanStatus, Progress } from "../engine/reports.js";
import { type Output, paint } from "./output.js";
import { stopSignal } from "./signals.js";
import { bar, count, duration, rowsOf } from "./views/format.js";
import { schemaCounts } from "./views/schemas.js";
import { currentProgress, holdLine, phaseTrack } from "./views/status.js";

const RATE_WINDOW_MS = 10_000;
const PLAIN_INTERVAL_MS = 5000;
/** Lines that have scrolled off the screen cannot be redrawn. */
const MAX_LIVE_PLANS = 4;

interface Sample {
  readonly at: number;
  readonly rows: number;
}

/** A running plan, as last shown. */
interface Shown {
  readonly step: string;
  readonly samples: Sample[];
  printedAt: number;
  live: string[];
  wasHolding: boolean;
}

type Screen = Pick<Output, "interactive" | "print" | "live">;

/** From recent samples only: a resumed backfill starts far from zero, and its rate varies. */
function pace(samples: Sample[], { rowsDone, rowsTotal }: Progress, now: number): string {
  samples.push({ at: now, rows: rowsDone });
  while (now - (samples[1]?.at ?? now) >= RATE_WINDOW_MS) samples.shift();
  const [first] = samples;
  if (!first || now - first.at < 500 || rowsDone <= first.rows) return "";
  const perMs = (rowsDone - first.rows) / (now - first.at);
  const left = rowsTotal > rowsDone ? `, ${duration((rowsTotal - rowsDone) / perMs)} left` : "";
  return `, ${count(perMs * 1000)}/s${left}`;
}

/** Tells what running plans do: a line for each step, and the rows' progress as a bar or as a line now and then. */
export class ProgressView {
  private readonly plans = new Map<string, Shown>();
  private heading = "";

  constructor(private readonly screen: Screen) {}

  update(status: PlanStatus, now: number = Date.now()): void {
    if (status.state === "running") this.show(status, now);
    else this.plans.delete(status.id);
    if (!this.screen.interactive) return;
    const named = this.plans.size > 1;
    const shown = [...this.plans].slice(0, MAX_LIVE_PLANS);
    this.screen.live(shown.flatMap(([id, { live }]) => ["", ...(named ? [paint("bold", id)] : []), ...live]));
  }

  private show(status: PlanStatus, now: number): void {
    // The phase of a plan with schemas is that of whichever is furthest behind just now.
    const step = `${status.schemas ? "" : status.phase} ${status.step}`;
    let shown = this.plans.get(status.id);
    if (shown?.step !== step) {
      shown = { step, samples: [], printedAt: now, live: [], wasHolding: false };
      this.plans.set(status.id, shown);
      if (status.step) this.line(status, status.step);
    }
    const progress = currentProgress(status);
    const notes = [...(status.schemas ? [schemaCounts(status.schemas)] : []), ...holdLine(status)];
    const isHolding = Boolean(status.holding);
    // A rate from before or across a hold would promise the wrong time.
    if (isHolding) shown.samples.length = 0;
    const figures = progress && rowsOf(progress) + pace(shown.samples, progress, now);
    if (this.screen.interactive) {
      shown.live = [phaseTrack(status), ...(progress ? [`${bar(progress)} ${figures}`] : []), ...notes].map(
        (line) => `  ${line}`,
      );
    } else if (isHolding !== shown.wasHolding || now - shown.printedAt >= PLAIN_INTERVAL_MS) {
      const text = [...(figures ? [figures] : []), ...notes].join("  ");
      shown.printedAt = now;
      if (text) this.line(status, text);
    }
    shown.wasHolding = isHolding;
  }

  private line(status: PlanStatus, text: string): void {
    if (status.id !== this.heading) this.screen.print(paint("bold", status.id));
    this.heading = status.id;
    const label = status.rollingBack ? "rollback" : (status.phase ?? "");
    this.screen.print(`  ${paint("cyan", label.padEnd(12))}  ${text}`);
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
