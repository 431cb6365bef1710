// A proxy or a NAT can drop a connection and tell neither end. A query has no timeout, so it would wait for ever.
import { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";

const TICK_MS = 1000;
const FIRST_LOOK_MS = 4000;
const RAREST_LOOK_MS = 60_000;
/** Longer than an answer that is on its way can take. */
const SECOND_LOOK_MS = 4000;
const PROBE_TIMEOUT_MS = 10_000;

/** A pooler hides which process is ours, and an address for replicas may lead to another server. Then it cannot tell. */
const IS_NOT_WORKING = `select pg_catalog.pg_backend_pid() = $2 and coalesce(
  (select wait_event_type is not distinct from 'Client' from pg_catalog.pg_stat_activity where pid = $1),
  not pg_catalog.pg_is_in_recovery()) as found`;

function pidOf(client: pg.ClientBase): unknown {
  return "processID" in client ? client.processID : undefined;
}

export function awaitsAnswer(client: pg.ClientBase): boolean {
  return "readyForQuery" in client && client.readyForQuery === false;
}

/** Our goodbye may get no answer either, and an open socket keeps the process from exiting. */
function destroySoon(socket: Duplex): void {
  setTimeout(() => socket.destroy(), TICK_MS).unref();
}

/** Whether the client's server process is gone or waits for the client, at two looks from another connection. */
async function isAbandoned(
  client: pg.ClientBase,
  config: pg.PoolConfig,
  isStillSilent: () => boolean,
): Promise<boolean> {
  const Client = (config.Client ?? pg.Client) as typeof pg.Client;
  const probe = new Client({ ...config, query_timeout: PROBE_TIMEOUT_MS });
  async function look(): Promise<boolean> {
    const { rows } = await probe.query<{ found: boolean }>(IS_NOT_WORKING, [pidOf(client), pidOf(probe)]);
    return rows[0]?.found === true && isStillSilent();
  }
  try {
    await probe.on("error", () => {}).connect();
    if (!(await look())) return false;
    await sleep(SECOND_LOOK_MS);
    return await look();
  } catch {
    // A server that cannot be reached at all is for the TCP keepalives to find.
    return false;
  } finally {
    void probe.end();
    destroySoon(probe.connection.stream);
  }
}

/** Closes the connection if the answer that it waits for will never come, so that the query fails as a lost one. */
export function endOnSilence(client: pg.ClientBase, config: pg.PoolConfig): void {
  if (!(client instanceof pg.Client && client.connection.stream instanceof Socket)) return;
  const socket = client.connection.stream;
  const traffic = (): number => socket.bytesRead + socket.bytesWritten;
  let seen = traffic();
  let silentMs = 0;
  let lookAtMs = FIRST_LOOK_MS;
  const isSilent = (): boolean => awaitsAnswer(client) && traffic() === seen;

  async function tick(): Promise<void> {
    if (!isSilent()) [seen, silentMs, lookAtMs] = [traffic(), 0, FIRST_LOOK_MS];
    silentMs += TICK_MS;
    if (silentMs >= lookAtMs) {
      // An index build is silent for hours, and must not fill the server's log with connections.
      lookAtMs += Math.min(lookAtMs, RAREST_LOOK_MS);
      if (await isAbandoned(client, config, isSilent)) socket.destroy();
    }
    if (!socket.destroyed) timer.refresh();
  }
  const timer = setTimeout(() => void tick(), TICK_MS).unref();
  socket.once("close", () => clearTimeout(timer));
  socket.once("finish", () => destroySoon(socket));
}
