import { once } from "node:events";
import { type Command, Option } from "commander";
import { BellowsError } from "../../errors.js";
import { countUpTo, duration, examples, filled } from "../arguments.js";
import type { Context } from "../context.js";
import { redact } from "../redact.js";
import { stopSignal } from "../signals.js";

interface Flags {
  readonly concurrency?: number;
  readonly exitWhenIdle?: number;
  readonly logLevel: string;
  readonly port?: string;
  readonly host?: string;
}

function portOf(flag: string | undefined): number | undefined {
  const text = flag ?? (process.env.BELLOWS_HTTP_PORT || undefined);
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  const message = `${flag === undefined ? "BELLOWS_HTTP_PORT" : "--port"} is ${JSON.stringify(text)}.`;
  throw new BellowsError("bad_usage", message, "Give a whole number from 0 to 65535.");
}

export function worker(program: Command, context: Context): void {
  program
    .command("worker")
    .description("run backfills, up to their plans' next gate")
    .option("--concurrency <n>", "how many batches run at once (default: 2)", countUpTo(64))
    .option("--exit-when-idle <duration>", "exit once no plan has needed a worker for this long", duration)
    .option("--port <n>", "serve /healthz and /metrics (default: BELLOWS_HTTP_PORT)")
    .option("--host <address>", "where to listen (default: BELLOWS_HTTP_HOST, then all)", filled)
    .addOption(
      new Option("--log-level <level>", "the least to log").choices(["debug", "info", "warn", "error"]).default("info"),
    )
    .addHelpText("after", examples("worker", "worker --port 9464", "worker --concurrency 4 2>&1 | npx pino-pretty"))
    .action(async (flags: Flags) => {
      // Listening starts first, so that a signal during start-up is a clean stop too.
      const stopped = once(stopSignal(), "abort");
      const { pino } = await import("pino");
      const logger = pino({ name: "bellows", level: flags.logLevel, hooks: { streamWrite: redact } }, process.stderr);
      await context.use(async (bellows) => {
        // Only by now has `.env` been read.
        const host = flags.host ?? (process.env.BELLOWS_HTTP_HOST || undefined);
        const running = await bellows.startWorker({
          concurrency: flags.concurrency,
          port: portOf(flags.port),
          host,
          exitWhenIdleMs: flags.exitWhenIdle,
        });
        const why = await Promise.race([
          stopped.then(() => "Stopping after the current batches"),
          running.stopped.then(() => "Stopping, since no plan needs a worker"),
        ]);
        logger.info({}, why);
        await running.stop();
      }, logger);
      if (context.output.json) context.output.result({ version: 1, stopped: true }, () => []);
    });
}
