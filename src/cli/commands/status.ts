import type { Command } from "commander";
import type { StatusReport } from "../../engine/reports.js";
import { BellowsError } from "../../errors.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { examples, filled, PLAN_ID, positiveDuration, SCHEMA } from "../arguments.js";
import type { Context } from "../context.js";
import { paint } from "../output.js";
import { stopSignal } from "../signals.js";
import { historyView } from "../views/history.js";
import { statusView } from "../views/status.js";

interface Flags {
  readonly schema?: string;
  readonly watch?: boolean;
  readonly interval?: number;
}

/** What has scrolled off the screen cannot be redrawn. Plans at rest give way first. */
function fitted(report: StatusReport, height: number): string[] {
  const linesOf = (shown: StatusReport): string[] => statusView(shown).join("\n").split("\n");
  const all = linesOf(report);
  if (all.length <= height) return all;
  const plans = report.plans.filter(({ state }) => isInFlight(state));
  const lines = plans.length > 0 ? linesOf({ ...report, plans }).slice(0, height - 1) : all.slice(1 - height);
  return [...lines, paint("dim", "… `bellows status` shows the rest.")];
}

async function watch(context: Context, id: string | undefined, { interval: intervalMs, schema }: Flags): Promise<void> {
  const { output } = context;
  const signal = stopSignal();
  let shown = "";
  function onChange(report: StatusReport): void {
    const text = statusView(report).join("\n");
    if (output.interactive) output.live(fitted(report, Math.max(2, (process.stdout.rows || 24) - 1)));
    else if (text !== shown) output.print(`${shown && "\n"}${new Date().toISOString()}\n${text}`);
    shown = text;
  }
  const last = await context.use((bellows) => bellows.watch({ id, schema, intervalMs, signal, onChange }));
  if (output.json) output.result(last, statusView);
}

export function status(program: Command, context: Context): void {
  program
    .command("status")
    .description("show states, progress and what to type next")
    .argument("[id]", PLAN_ID, filled)
    .option(...SCHEMA)
    .option("-w, --watch", "keep showing it, until Ctrl-C")
    .option("--interval <duration>", "how often --watch looks (default: 1s)", positiveDuration)
    .addHelpText("after", examples("status", "status --watch", "status rename_name --json"))
    .action(async (id: string | undefined, flags: Flags) => {
      if (flags.watch) return watch(context, id, flags);
      if (flags.interval) throw new BellowsError("bad_usage", "--interval needs --watch.", "Add --watch.");
      context.output.result(await context.use((bellows) => bellows.status(id, flags)), statusView);
    });
}

export function history(program: Command, context: Context): void {
  program
    .command("history")
    .description("show who did what, when and why")
    .argument("[id]", PLAN_ID, filled)
    .addHelpText("after", examples("history", "history rename_name --json"))
    .action(async (id: string | undefined) => {
      context.output.result(await context.use((bellows) => bellows.history(id)), historyView);
    });
}
