import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { messageOf } from "../../errors.js";
import { withClient } from "./client.js";

export type Release = "old" | "new";

export interface TrafficFigures {
  readonly queries: number;
  readonly errors: number;
  /** Rows that were, at any reading, not as the last acknowledged write left them. */
  readonly lostWrites: number;
  readonly longestWaitMs: number;
}

const COLUMN: Readonly<Record<Release, string>> = { old: "name", new: "full_name" };
const CLIENTS = 4;
const THINK_MS = 4;

export async function seedUsers(url: string, rows: number): Promise<void> {
  await withClient(url, async (client) => {
    await client.query("create table users (id integer primary key, name text not null)");
    await client.query("insert into users select n, 'User ' || n from generate_series(1, $1::integer) n", [rows]);
    await client.query("create index users_name_idx on users (name); analyze users");
  });
}

/**
 * An application that reads, updates, inserts and deletes, and keeps a ledger of what the database acknowledged.
 * Each row belongs to one client, so the ledger knows the order of its writes. Every client speaks for every live
 * release, so what one release writes the other reads.
 */
export class Traffic {
  /** The message of the first failed query. */
  firstError: string | undefined;
  /** Null stands for a deleted row. */
  private readonly ledger = new Map<number, string | null>();
  private readonly lost = new Set<number>();
  private readonly requests = new Set<Promise<void>>();
  private clients: Promise<unknown> = Promise.resolve();
  private live: readonly Release[] = [];
  private queries = 0;
  private errors = 0;
  private longestWaitMs = 0;

  constructor(
    private readonly url: string,
    private readonly seeded: number,
  ) {
    for (let id = 1; id <= seeded; id++) this.ledger.set(id, `User ${id}`);
  }

  get figures(): TrafficFigures {
    const { queries, errors } = this;
    return { queries, errors, lostWrites: this.lost.size, longestWaitMs: Math.ceil(this.longestWaitMs) };
  }

  /** Makes these the live releases, and returns once no request of another is under way. */
  async deploy(...releases: readonly [Release, ...Release[]]): Promise<void> {
    const idle = this.live.length === 0;
    this.live = releases;
    if (idle) this.clients = Promise.all(Array.from({ length: CLIENTS }, (_, index) => this.serve(index)));
    await Promise.all(this.requests);
  }

  async stop(): Promise<void> {
    this.live = [];
    await this.clients;
  }

  /** Compares the whole table, as `release` sees it, with the ledger. Call it after `stop`. */
  async audit(release: Release): Promise<void> {
    const { rows } = await withClient(this.url, (client) =>
      client.query<{ id: number; value: string }>(`select id, ${COLUMN[release]} as value from users`),
    );
    const stored = new Map(rows.map(({ id, value }) => [id, value]));
    for (const id of new Set([...this.ledger.keys(), ...stored.keys()])) this.compare(id, stored.get(id));
  }

  private async serve(index: number): Promise<void> {
    const ids: number[] = [];
    for (let id = index + 1; id <= this.seeded; id += CLIENTS) ids.push(id);
    let id = pick(ids);
    await withClient(this.url, async (client) => {
      while (this.live.length > 0) {
        const dice = Math.random();
        // Often stay on a row, to read back what was just written.
        if (dice < 0.4) id = pick(ids);
        else if (dice < 0.5) {
          id = index + 1 + ids.length * CLIENTS;
          ids.push(id);
        }
        const request = this.request(client, COLUMN[pick(this.live)], id).catch((error) => this.count(error));
        this.requests.add(request);
        await request;
        this.requests.delete(request);
        await sleep(THINK_MS);
      }
    }).catch((error) => this.count(error));
  }

  /** Reads before it writes, so that a later write cannot hide a lost one. */
  private async request(client: pg.Client, column: string, id: number): Promise<void> {
    const [row] = await this.timed(client, `select ${column} as value from users where id = $1`, [id]);
    this.compare(id, row?.value);
    const value = row && Math.random() < 0.1 ? null : `User ${id}, write ${this.queries}`;
    if (value === null) await this.timed(client, "delete from users where id = $1", [id]);
    else if (row) await this.timed(client, `update users set ${column} = $2 where id = $1`, [id, value]);
    else await this.timed(client, `insert into users (id, ${column}) values ($1, $2)`, [id, value]);
    this.ledger.set(id, value);
  }

  private async timed(client: pg.Client, sql: string, values: unknown[]): Promise<{ value: string }[]> {
    const started = performance.now();
    this.queries++;
    try {
      return (await client.query<{ value: string }>(sql, values)).rows;
    } finally {
      this.longestWaitMs = Math.max(this.longestWaitMs, performance.now() - started);
    }
  }

  private compare(id: number, stored: string | undefined): void {
    if (stored !== (this.ledger.get(id) ?? undefined)) this.lost.add(id);
  }

  private count(error: unknown): void {
    this.errors++;
    this.firstError ??= messageOf(error);
  }
}

function pick<Item>(items: readonly Item[]): Item {
  return items[Math.floor(Math.random() * items.length)] as Item;
}
