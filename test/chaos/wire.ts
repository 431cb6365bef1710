// A proxy for one Bellows process. It shows each message before the server gets it, which is where faults are aimed.
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

export class Link {
  /** It has asked for a plan's lock, so steps run on it. */
  drives = false;
  previous = "";
  private isSilent = false;

  constructor(
    private readonly client: Socket,
    private readonly server: Socket,
  ) {
    server.on("data", (chunk) => this.isSilent || client.write(chunk));
    server.on("close", () => this.isSilent || client.end());
  }

  get serverPort() {
    return this.server.localPort;
  }

  send(chunk: Buffer) {
    if (!this.isSilent) this.server.write(chunk);
  }

  end() {
    if (this.isSilent) return;
    this.server.end();
    this.client.end();
  }

  cut() {
    this.client.destroy();
    this.server.destroySoon();
  }

  /** Nothing passes ever again, not even a close. Both ends still have a peer that answers TCP keepalives. */
  silence() {
    this.isSilent = true;
  }
}

export interface Message {
  readonly link: Link;
  readonly text: string;
  /** Passes it on now. Otherwise it goes when the listener returns. */
  deliver(): void;
}

export type Wire = Awaited<ReturnType<typeof openWire>>;

export async function openWire(databaseUrl: string, onMessage: (message: Message) => Promise<void>) {
  const url = new URL(databaseUrl);
  const target = { host: url.hostname, port: Number(url.port), noDelay: true };
  const links = new Set<Link>();
  const listener = createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    const server = connect(target).on("error", () => {});
    const link = new Link(client, server);
    links.add(link);
    let queue = Promise.resolve();
    async function pass(chunk: Buffer) {
      const text = chunk.toString("latin1");
      let isSent = false;
      function deliver() {
        if (!isSent) link.send(chunk);
        isSent = true;
      }
      link.drives ||= text.includes("pg_try_advisory_lock");
      await onMessage({ link, text, deliver });
      deliver();
      link.previous = text;
    }
    const end = () => (queue = queue.then(() => link.end()));
    client.on("data", (chunk) => (queue = queue.then(() => pass(chunk))));
    client.on("end", end).on("error", end);
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  url.port = String((listener.address() as AddressInfo).port);
  return {
    url: url.href,
    links,
    close() {
      listener.close();
      for (const link of links) link.cut();
    },
  };
}
