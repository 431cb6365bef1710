import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { OnBatch } from "../../backfill/attempt.js";
import type { Logger } from "../../logger.js";

/** What this one worker has done. The registry is its own, since an application may use the global one. */
export class Activity {
  readonly registry = new Registry();
  private readonly batches = new Counter({
    name: "bellows_batches_total",
    help: "Batches that this worker ran, by outcome.",
    labelNames: ["plan", "outcome"],
    registers: [this.registry],
  });
  private readonly rows = new Counter({
    name: "bellows_rows_written_total",
    help: "Rows that this worker wrote.",
    labelNames: ["plan"],
    registers: [this.registry],
  });
  private readonly durations = new Histogram({
    name: "bellows_batch_duration_seconds",
    help: "The time in the server of the batches that this worker committed.",
    labelNames: ["plan"],
    buckets: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5],
    registers: [this.registry],
  });
  private readonly errors = new Counter({
    name: "bellows_worker_errors_total",
    help: "Warnings and errors that this worker met in its work on plans.",
    labelNames: ["level"],
    registers: [this.registry],
  });

  constructor() {
    // A counter that first appears at 1 shows no increase.
    for (const level of ["warn", "error"]) this.errors.inc({ level }, 0);
    const help = "When this worker started, in Unix time.";
    new Gauge({ name: "bellows_worker_start_time_seconds", help, registers: [this.registry] }).setToCurrentTime();
  }

  readonly onBatch: OnBatch = (plan, outcome) => {
    this.batches.inc({ plan, outcome: typeof outcome === "string" ? outcome : "committed" });
    if (typeof outcome === "string") return;
    this.rows.inc({ plan }, outcome.written);
    this.durations.observe({ plan }, Math.max(0, outcome.ms) / 1000);
  };

  /** The same logger, with its warnings and errors counted. */
  counting(logger: Logger): Logger {
    const at =
      (level: keyof Logger): Logger["info"] =>
      (fields, message) => {
        if (level === "warn" || level === "error") this.errors.inc({ level });
        logger[level](fields, message);
      };
    return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
  }
}
