import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { Registry } from "prom-client";
import type { Context } from "../../engine/context.js";
import { BellowsError, messageOf } from "../../errors.js";
import { pingStore } from "../../store/migrate.js";
import { Activity } from "./activity.js";
import { databaseUp, storeMetrics } from "./store-metrics.js";

export interface MonitoringServer {
  readonly port: number;
  readonly activity: Activity;
  markStarted(): void;
  close(): Promise<void>;
}

type Answer = readonly [status: number, type: string, body: string];

const PATIENCE_MS = 3000;

function json(status: number, word: string): Answer {
  return [status, "application/json", `${JSON.stringify({ status: word })}\n`];
}

/** Callers share one read, so a database that hangs costs one connection. Undefined if it fails or is slow. */
function oneAtATime<Result>(read: () => Promise<Result>): () => Promise<Result | undefined> {
  let current: Promise<Result | undefined> | undefined;
  return () => {
    current ??= new Promise<Result | undefined>((resolve) => {
      const timer = setTimeout(() => resolve(undefined), PATIENCE_MS);
      read()
        .then(resolve, () => resolve(undefined))
        .finally(() => {
          clearTimeout(timer);
          current = undefined;
        });
    });
    return current;
  };
}

export async function serve({ db, logger }: Context, port: number, host?: string): Promise<MonitoringServer> {
  const activity = new Activity();
  const ping = oneAtATime(() => pingStore(db));
  const readStore = oneAtATime(() => storeMetrics(db));
  let started = false;

  async function answer({ method, url = "" }: IncomingMessage): Promise<Answer> {
    if (method !== "GET" && method !== "HEAD") return json(405, "method not allowed");
    switch (url.split("?")[0]) {
      case "/livez":
        return json(200, "ok");
      case "/healthz":
        if (!started) return json(503, "starting");
        return (await ping()) ? json(200, "ok") : json(503, "database unavailable");
      case "/metrics": {
        const stored = await readStore();
        const all = Registry.merge([activity.registry, databaseUp(stored !== undefined), stored ?? new Registry()]);
        return [200, all.contentType, await all.metrics()];
      }
      default:
        return json(404, "not found");
    }
  }

  const server = createServer(async (request, response) => {
    const [status, type, body] = await answer(request).catch(() => json(500, "error"));
    response.writeHead(status, { "content-type": type, "cache-control": "no-store", allow: "GET, HEAD" }).end(body);
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    const hint = "Nothing was changed. Give another --port or --host.";
    throw new BellowsError("bad_usage", `Cannot listen on port ${port}: ${messageOf(error)}.`, hint);
  }
  server.on("error", (error) => logger.warn({ error: error.message }, "A request for metrics was not accepted"));
  const address = server.address() as AddressInfo;
  logger.info({ host: address.address, port: address.port }, "Serving /healthz and /metrics");
  return {
    port: address.port,
    activity,
    markStarted(): void {
      started = true;
    },
    async close(): Promise<void> {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}
