import { once } from "node:events";
import { createServer, type Server } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import type { Context } from "../../engine/context.js";
import { BellowsError, messageOf } from "../../errors.js";
import { loadAssets } from "./assets.js";
import { Guard } from "./guard.js";
import { Monitor } from "./monitor.js";
import { routes } from "./routes.js";

export interface DashboardOptions {
  /** Defaults to 7432. With 0, a free one is chosen. */
  readonly port?: number;
  /** The address to listen on. Defaults to 127.0.0.1. */
  readonly host?: string;
  /** Lets whoever has it approve, pause and resume. Without one, the dashboard is read-only. */
  readonly token?: string;
  /** Host names that it is reached by, besides `localhost` and `host`. */
  readonly allowedHosts?: readonly string[];
}

export interface Dashboard {
  readonly url: string;
  readonly readOnly: boolean;
  stop(): Promise<void>;
}

/** Without a viewer, reads go on at this pace, so that whoever comes late still sees the rate over time. */
const IDLE_READ_MS = 5000;
const LOOPBACK_OF: Readonly<Record<string, string>> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

async function listen(server: Server, port: number, host: string): Promise<AddressInfo> {
  try {
    // Node takes an empty host to mean every address.
    if (host.trim() === "") throw new Error("the host is empty");
    await once(server.listen(port, host), "listening");
    return server.address() as AddressInfo;
  } catch (error) {
    const hint = "Give another --port, or 0 for a free one. --host must be an address of this machine.";
    throw new BellowsError("bad_usage", `Cannot listen on ${host}, port ${port}: ${messageOf(error)}.`, hint);
  }
}

/** It starts even if the database is down: the page then says so. */
export async function startDashboard(context: Context, options: DashboardOptions): Promise<Dashboard> {
  const { port = 7432, host = "127.0.0.1", token, allowedHosts = [] } = options;
  const guard = new Guard(host, allowedHosts, token);
  const monitor = new Monitor(context);
  const stopping = new AbortController();
  const canAct = token !== undefined;
  const assets = await loadAssets();
  const server = createServer(routes({ context, guard, monitor, assets, canAct, stopped: stopping.signal }));
  const bound = await listen(server, port, host);
  if (!/^(127\.|::1$)/.test(bound.address)) {
    context.logger.warn({}, `Anyone who can reach ${host} can read the plans and their SQL, and nothing is encrypted`);
  }
  void monitor.read();
  const timer = setInterval(() => void monitor.read(), IDLE_READ_MS);
  const closed = new Promise((resolve) => server.once("close", resolve));
  const address = LOOPBACK_OF[bound.address] ?? bound.address;
  return {
    url: `http://${isIPv6(address) ? `[${address}]` : address}:${bound.port}/`,
    readOnly: !canAct,
    async stop() {
      clearInterval(timer);
      stopping.abort();
      server.close().closeAllConnections();
      await closed;
    },
  };
}
