import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";

/** A plain TCP proxy in front of a database, which a test can turn off and on. */
export async function tcpProxy(databaseUrl: string) {
  const url = new URL(databaseUrl);
  const target = { host: url.hostname, port: Number(url.port || 5432) };
  const sockets = new Set<Socket>();
  let isOn = true;
  const server = createServer((client) => {
    if (!isOn) return void client.destroy();
    const upstream = connect(target);
    for (const socket of [client, upstream]) sockets.add(socket.on("error", () => {}));
    client.pipe(upstream).pipe(client);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  function turn(on: boolean) {
    isOn = on;
    if (!on) for (const socket of sockets) socket.destroy();
  }
  onTestFinished(() => {
    turn(false);
    server.close();
  });
  url.host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url: url.href, turn };
}
