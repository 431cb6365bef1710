import { setTimeout as sleep } from "node:timers/promises";
import { toBellowsError } from "../../postgres/connection/pg-error.js";
import type { Context } from "../context.js";
import type { StatusReport } from "../reports.js";
import { status } from "./status.js";

export interface WatchOptions {
  /** Only this plan. */
  readonly id?: string;
  /** Only this schema of it. */
  readonly schema?: string;
  /** Defaults to 1000. */
  readonly intervalMs?: number;
  /** Ends the watch. */
  readonly signal: AbortSignal;
  /** Called at the start, and whenever the status differs from the last. */
  readonly onChange: (report: StatusReport) => void;
}

/** Returns the last status. Once it has read one, it outlasts a restart of the server. */
export async function watch(context: Context, options: WatchOptions): Promise<StatusReport> {
  const { id, schema, intervalMs = 1000, signal, onChange } = options;
  let last = await status(context, id, schema);
  let isLost = false;
  onChange(last);
  for (;;) {
    await sleep(intervalMs, undefined, { signal }).catch(() => {});
    if (signal.aborted) return last;
    try {
      const report = await status(context, id, schema);
      if (isLost) context.logger.warn({}, "The connection is back.");
      if (JSON.stringify(report) !== JSON.stringify(last)) onChange(report);
      [last, isLost] = [report, false];
    } catch (error) {
      const { code, message } = toBellowsError(error);
      if (code !== "connection_failed") throw error;
      if (!isLost) context.logger.warn({ code }, `${message} The status shown is the last one read.`);
      isLost = true;
    }
  }
}
