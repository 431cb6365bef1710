// A worker as a service: it says that it is alive, and serves its health and metrics if it is given a port.
import { randomUUID } from "node:crypto";
import { install } from "../../engine/admission/install.js";
import { startWorker, type Worker } from "../../engine/commands/worker.js";
import type { Context } from "../../engine/context.js";
import { watching } from "../../engine/waiting.js";
import { HEARTBEAT_MS, markAlive, markGone } from "../../store/workers.js";

export interface Listening {
  /** Serves `/healthz` and `/metrics` on this port. 0 picks a free one. */
  readonly port?: number;
  /** The address to listen on. Defaults to all. */
  readonly host?: string;
}

export interface MonitoredWorker extends Worker {
  /** The port that it listens on, if it was given one. */
  readonly port: number | undefined;
  /** Settles once it has stopped, on request or for want of work. */
  readonly stopped: Promise<void>;
}

export async function startMonitoredWorker(
  context: Context,
  { jobsAtOnce, idleMs }: { readonly jobsAtOnce: number; readonly idleMs: number | undefined },
  { port, host }: Listening,
): Promise<MonitoredWorker> {
  const { db } = context;
  const id = randomUUID();
  const beat = (): Promise<void> => markAlive(db, id, `${context.actor} (pid ${process.pid})`);
  // First, so that a port in use stops the worker before it has changed anything.
  const server = port === undefined ? undefined : await (await import("./server.js")).serve(context, port, host);
  let askToStop = (): void => {};
  const asked = new Promise<void>((resolve) => {
    askToStop = resolve;
  });
  const onIdle = (forMs: number): void => {
    if (idleMs !== undefined && forMs >= idleMs) askToStop();
  };
  let worker: Worker;
  try {
    await install(context);
    await context.onStoreReady?.();
    await beat();
    const logger = server?.activity.counting(context.logger) ?? context.logger;
    worker = await startWorker({ ...context, logger }, jobsAtOnce, { onBatch: server?.activity.onBatch, onIdle });
  } catch (error) {
    await server?.close();
    throw error;
  }
  server?.markStarted();

  const stopped = watching(HEARTBEAT_MS, beat, () => asked.then(() => worker.stop())).finally(async () => {
    // Without the database, the missing heartbeats say the same.
    await Promise.all([markGone(db, id).catch(() => {}), server?.close()]);
  });
  return {
    port: server?.port,
    stopped,
    stop(): Promise<void> {
      askToStop();
      return stopped;
    },
  };
}
