import { once } from "node:events";
import { type Command, Option } from "commander";
import { countUpTo, examples } from "../arguments.js";
import type { Context } from "../context.js";
import { redact } from "../redact.js";
import { stopSignal } from "../signals.js";

interface Flags {
  readonly concurrency?: number;
  readonly logLevel: string;
}

export function worker(program: Command, context: Context): void {
  program
    .command("worker")
    .description("run backfills, up to their plans' next gate")
    .option("--concurrency <n>", "how many batches run at once (default: 2)", countUpTo(64))
    .addOption(
      new Option("--log-level <level>", "the least to log").choices(["debug", "info", "warn", "error"]).default("info"),
    )
    .addHelpText("after", examples("worker", "worker --concurrency 4 2>&1 | npx pino-pretty"))
    .action(async (flags: Flags) => {
      // Listening starts first, so that a signal during start-up is a clean stop too.
      const stopped = once(stopSignal(), "abort");
      const { pino } = await import("pino");
      const logger = pino({ name: "bellows", level: flags.logLevel, hooks: { streamWrite: redact } }, process.stderr);
      await context.use(async (bellows) => {
        const running = await bellows.startWorker({ concurrency: flags.concurrency });
        await stopped;
        logger.info({}, "Stopping after the current batches");
        await running.stop();
      }, logger);
      if (context.output.json) context.output.result({ version: 1, stopped: true }, () => []);
    });
}
