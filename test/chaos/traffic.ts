// The application. It connects directly, and names the columns as whichever releases are deployed.
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { type Cluster, isDisconnect } from "./cluster.js";
import type { Findings } from "./findings.js";
import { type Account, Ledger, selectAccounts } from "./ledger.js";
import type { Random } from "./random.js";
import { NAMES, type Release, ROWS } from "./subject.js";

const PAUSE_MS = 100;
/** How long an insert waits for its turn. After that it may collide in a twin index, which is a documented limit. */
const TURN_MS = 64;

interface Options {
  readonly cluster: Cluster;
  readonly database: string;
  readonly findings: Findings;
  readonly random: Random;
  readonly stallMs: number;
}

/** One connection of the application. */
class Instance {
  private client: pg.Client | undefined;
  private openedAt = 0;

  constructor(private readonly options: Options) {}

  /** Undefined after an error, which it judges. */
  async query(sql: string, values: unknown[]) {
    const { cluster, database, findings, stallMs } = this.options;
    let began = performance.now();
    try {
      if (!this.client) {
        this.openedAt = cluster.upsets;
        // The server times the wait, so a busy machine is not taken for a stall.
        this.client = await cluster.connect(database, { application_name: "app", lock_timeout: stallMs });
        began = performance.now();
      }
      const { rows } = await this.client.query(sql, values);
      findings.slowestMs = Math.max(findings.slowestMs, performance.now() - began);
      return rows;
    } catch (error) {
      const { code } = error as { code?: string };
      if (isDisconnect(error) && cluster.wasUpsetSince(this.openedAt)) findings.count("errors from the fault itself");
      else if (sql.includes("on conflict") && isLateCollision(code, performance.now() - began))
        findings.count("upserts that outwaited their turn");
      else findings.violate(code === "55P03" ? "stalled query" : "application error", `${code} ${error} in: ${sql}`);
      await this.close();
      return undefined;
    }
  }

  async close() {
    await this.client?.end();
    this.client = undefined;
  }
}

export class Traffic {
  readonly ledger: Ledger;
  /** Rows that a writer or a fault has to itself, so that the order of their writes is known. */
  readonly busy = new Set<number>();
  releases: Release[] = ["old"];
  /** Acknowledged updates of the renamed column since the last deploy. */
  renamed = { old: 0, new: 0 };
  private readonly inFlight = new Set<Promise<void>>();
  private readonly instances: Instance[];
  private readonly loops: Promise<void>[];
  private isStopped = false;
  private lastRef = ROWS;
  private serial = 0;

  constructor(private readonly options: Options) {
    this.ledger = new Ledger(options.findings);
    const instance = () => new Instance(options);
    const writers = [instance(), instance()];
    const racers = [instance(), instance()];
    this.instances = [...writers, ...racers];
    const work = [...writers.map((writer) => () => this.write(writer)), () => this.race(racers)];
    this.loops = work.map((operation) => this.loop(operation));
  }

  /** Returns once no other release has a statement in flight. */
  async deploy(...releases: Release[]) {
    this.releases = [];
    await Promise.all(this.inFlight);
    this.releases = releases;
    this.renamed = { old: 0, new: 0 };
  }

  async stop() {
    this.isStopped = true;
    await Promise.all(this.loops);
    await Promise.all(this.instances.map((instance) => instance.close()));
  }

  private async loop(operation: () => Promise<void>) {
    for (; !this.isStopped; await sleep(this.options.random.below(2 * PAUSE_MS))) {
      if (this.releases.length === 0) continue;
      const running = operation();
      this.inFlight.add(running);
      await running;
      this.inFlight.delete(running);
    }
  }

  /** Reads a row as one release and writes it as another, so that no write hides the loss of the one before. */
  private async write(instance: Instance) {
    const { random, findings } = this.options;
    const [reader, writer] = [random.pick(this.releases), random.pick(this.releases)];
    const ref = random.next() < 0.15 ? ++this.lastRef : 1 + random.below(this.lastRef);
    if (this.busy.has(ref)) return;
    this.busy.add(ref);
    const rows = await instance.query(`${selectAccounts(reader)} where ref = $1`, [ref]);
    if (rows) {
      this.ledger.check(ref, rows[0], reader);
      const [sql, values, change] = this.statement(ref, rows.length > 0, NAMES[writer].email);
      const isAcknowledged = (await instance.query(sql, [ref, ...values])) !== undefined;
      this.ledger.record(ref, isAcknowledged, change);
      if (isAcknowledged) findings.count(`writes acknowledged to the ${writer} release`);
      if (isAcknowledged && sql.includes(`set ${NAMES[writer].email}`)) this.renamed[writer]++;
    }
    this.busy.delete(ref);
  }

  private statement(ref: number, exists: boolean, column: string): [string, unknown[], (row: Account) => Account] {
    const balance = ++this.serial;
    const email = `next${balance}`;
    if (!exists) {
      const sql = `with made as (insert into accounts (ref, ${column}, balance) values ($1, $2, $3) returning id)
        insert into orders (account_id) select id from made`;
      return [sql, [email, balance], () => ({ email, balance, points: 0, orders: 1 })];
    }
    const update = (set: string) => `update accounts set ${set} where ref = $1`;
    const order = "insert into orders (account_id) select id from accounts where ref = $1";
    // A row from before the plan is never deleted: made again, it would rightly be filled again.
    switch (this.options.random.below(ref > ROWS ? 5 : 4)) {
      case 0:
        return [update(`${column} = $2`), [email], (row) => row && { ...row, email }];
      case 1:
        return [update("balance = $2"), [balance], (row) => row && { ...row, balance }];
      case 2:
        return [update("points = points + 1"), [], (row) => row && { ...row, points: row.points + 1 }];
      case 3:
        return [order, [], (row) => row && { ...row, orders: row.orders + 1 }];
      default:
        return ["delete from accounts where ref = $1", [], () => null];
    }
  }

  /** Upserts one new key from two sessions at once. */
  private async race(racers: Instance[]) {
    const { random, findings } = this.options;
    const table = random.pick(["tags", "counters"]);
    const key = ++this.serial;
    const upserts = racers.map(async (racer) => {
      const column = table === "tags" ? NAMES[random.pick(this.releases)].tag : "code";
      const rows = await racer.query(upsert(table, column), [key]);
      this.ledger.recordHit(`${table} ${key}`, rows !== undefined);
      if (rows) findings.count("racing upserts acknowledged");
    });
    await Promise.all(upserts);
  }
}

export function upsert(table: string, column: string) {
  return `insert into ${table} as t (${column}, hits) values ($1, 1) on conflict (${column}) do update set hits = t.hits + 1`;
}

export function isLateCollision(code: string | undefined, ms: number) {
  return (code === "23505" || code === "40P01") && ms >= TURN_MS;
}
