import { type Command, InvalidArgumentError, Option } from "commander";
import type { TuneOptions } from "../../engine/commands/tune.js";
import { countUpTo, examples, filled, PLAN_ID, positiveDuration } from "../arguments.js";
import type { Context } from "../context.js";
import { statusView } from "../views/status.js";

type Flags = TuneOptions & { readonly rate?: TuneOptions["maxRowsPerSecond"] };

function wholeOr(word: string, least: number, most?: number): (text: string) => number | string {
  return (text) => {
    if (text === word) return text;
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= (most ?? Number.MAX_SAFE_INTEGER))
      return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} ${most ? `to ${most}` : "up"}, or ${word}.`);
  };
}

function lag(text: string): string {
  if (text !== "off") positiveDuration(text);
  return text.trim();
}

export function tune(program: Command, context: Context): void {
  const rate = wholeOr("off", 1);
  program
    .command("tune")
    .description("change a plan's pace and limits while it runs")
    .argument("<id>", PLAN_ID, filled)
    .option("--max-rows-per-second <n|off>", "rows written per second, over all workers", rate)
    .addOption(new Option("--rate <n|off>", "the same, for short").argParser(rate).conflicts("maxRowsPerSecond"))
    .option("--batch-size <n|auto>", "the most rows in a batch", wholeOr("auto", 1, 1_000_000))
    .option("--concurrency <n>", "batches at once, over all workers", countUpTo(64))
    .option("--max-replica-lag <duration|off>", "hold while a standby is further behind", lag)
    .option("--max-replica-lag-bytes <n|off>", "the same, in bytes of WAL", wholeOr("off", 1))
    .option("--max-archive-backlog <n|off>", "hold while more WAL files are unarchived", wholeOr("off", 0))
    .option("--max-lock-waiters <n|off>", "hold while more sessions wait for batches", wholeOr("off", 0))
    .option("--probe <sql|off>", "hold while this is not true", filled)
    .option("--reset", "return to the plan's own values")
    .addHelpText(
      "after",
      examples(
        "tune rename_name --rate 5000 --concurrency 1",
        "tune rename_name --max-replica-lag 30s",
        "tune rename_name --reset",
      ),
    )
    .action(async (id: string, { rate: maxRowsPerSecond, ...flags }: Flags) => {
      context.output.result(
        await context.use((bellows) => bellows.tune(id, { maxRowsPerSecond, ...flags })),
        statusView,
      );
    });
}
