import { randomBytes } from "node:crypto";
import pg from "pg";
import { inject, onTestFinished } from "vitest";

export type TestDatabase = Awaited<ReturnType<typeof freshDatabase>>;

/** An empty database that `owner`, who is no superuser, owns. It is dropped when the test ends. */
export async function freshDatabase(setupSql?: string) {
  const name = `bellows_test_${randomBytes(8).toString("hex")}`;
  await onServer(`create database ${name} owner owner`);
  const url = urlOf(name, "owner");
  const clients: pg.Client[] = [];

  async function open(connectionString: string) {
    const client = new pg.Client(connectionString);
    // Tests end sessions on purpose.
    client.on("error", () => {});
    clients.push(client);
    await client.connect();
    return client;
  }

  /** One session, opened on first use, so that SET and BEGIN last. Several statements give the last one's rows. */
  function session(connectionString: string) {
    let client: Promise<pg.Client> | undefined;
    let previous: Promise<unknown> = Promise.resolve();
    return (sql: string, values?: unknown[]): Promise<pg.QueryResultRow[]> => {
      const rows = previous.then(async () => {
        client ??= open(connectionString).then((opened) => opened.once("end", () => (client = undefined)));
        return [await (await client).query(sql, values)].flat().at(-1)?.rows ?? [];
      });
      previous = rows.catch(() => {});
      return rows;
    };
  }

  onTestFinished(async () => {
    await Promise.all(clients.map((client) => client.end()));
    await onServer(`drop database ${name} with (force)`);
  });

  const query = session(url);
  if (setupSql) await query(setupSql);
  return {
    name,
    url,
    query,
    /** Connects as a role that has no rights until the test grants some. */
    readerUrl: urlOf(name, "reader"),
    /** A session of its own, closed when the test ends. */
    connect: (role: "owner" | "reader" = "owner") => open(urlOf(name, role)),
    /** Queries as the superuser. For inspection only. */
    admin: session(urlOf(name)),
  };
}

export async function serverMajor(): Promise<number> {
  const { rows } = await onServer("select current_setting('server_version_num')::int / 10000 as major");
  return rows[0].major;
}

function urlOf(database: string, role?: string) {
  const url = new URL(inject("adminUrl"));
  url.pathname = `/${database}`;
  if (role) Object.assign(url, { username: role, password: role });
  return url.href;
}

async function onServer(sql: string) {
  const client = new pg.Client(inject("adminUrl"));
  await client.connect();
  return client.query(sql).finally(() => client.end());
}
