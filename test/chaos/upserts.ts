// Upserts of one new key from several sessions at once, while its unique index has a twin.
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { DATABASE, type Round, type Script } from "./round.js";
import { isLateCollision, upsert } from "./traffic.js";

const RACES = 400;
const SESSIONS = 4;
const CASES = [
  ["old name", "tags", ["name"]],
  ["new name", "tags", ["label"]],
  ["both names", "tags", ["name", "label"]],
  ["type change", "counters", ["code"]],
] as const;
/** A transaction that has used up its tries takes no turns. */
const turns = (isOn: boolean) => `set bellows.turns = '${isOn ? "" : ".".repeat(32)}'`;

/** Keys count down from zero, out of the traffic's way, and are deleted before the ledger is audited. */
class Races {
  private key = 0;

  constructor(
    private readonly round: Round,
    private readonly clients: pg.Client[],
    private readonly judge: pg.Client,
  ) {}

  /** With `behind`, the racers queue behind a slow insert of their key, which is then rolled back. */
  async run(label: string, table: string, columns: readonly string[], { hasTurns = true, behind = false } = {}) {
    const { findings } = this.round.setup;
    for (const client of this.clients) await client.query(turns(hasTurns));
    const races = behind ? RACES / 10 : RACES;
    let failed = 0;
    for (let race = 0; race < races; race++) {
      const key = --this.key;
      const sql = (at: number) => upsert(table, columns[at % columns.length] ?? "");
      if (behind) await this.judge.query("begin").then(() => this.judge.query(sql(0), [key]));
      const began = performance.now();
      const outcomes = this.clients.map((client, at) =>
        client.query(sql(at), [key]).then(
          () => 1,
          (error) => {
            failed++;
            const isLimit = isLateCollision(
              error.code,
              hasTurns ? performance.now() - began : Number.POSITIVE_INFINITY,
            );
            if (!isLimit) findings.violate("application error", `${error} in: ${sql(at)}`);
            return 0;
          },
        ),
      );
      if (behind) await sleep(300).then(() => this.judge.query("rollback"));
      const acknowledged = (await Promise.all(outcomes)).reduce((sum, one) => sum + one);
      const { rows } = await this.judge.query(`delete from ${table} where ${columns[0]} = $1 returning hits`, [key]);
      if (rows[0]?.hits !== acknowledged)
        findings.violate("lost write", `${acknowledged} upserts left ${rows[0]?.hits}`);
    }
    findings.count(`of ${races * SESSIONS} upserts, failed with ${label}`, failed);
  }

  /** The best of many short runs, in turn with and without, so that a busy machine counts little. */
  async measure() {
    const best = { with: Number.POSITIVE_INFINITY, without: Number.POSITIVE_INFINITY };
    const inserts = 50;
    for (let run = 0; run < 200; run++) {
      const side = run % 2 === 0 ? "with" : "without";
      await this.judge.query(turns(side === "with"));
      const began = performance.now();
      await this.judge.query(`do $$ begin for n in 1..${inserts} loop
        insert into tags (name, hits) values ('-' || n, 1); commit; end loop; end $$`);
      best[side] = Math.min(best[side], ((performance.now() - began) * 1000) / inserts);
      await this.judge.query("delete from tags where starts_with(name, '-')");
    }
    for (const [side, us] of Object.entries(best)) {
      this.round.setup.findings.count(`microseconds an insert, ${side} turns`, Math.round(us));
    }
  }
}

export function racingUpserts(): Script {
  return {
    workers: 0,
    async atGate(round, { step }) {
      if (step?.kind !== "gate" || step.gate !== "switch-reads") return;
      const connect = () => round.setup.cluster.connect(DATABASE, { options: "-c synchronous_commit=off" });
      const judge = await connect();
      const clients = await Promise.all(Array.from({ length: SESSIONS }, connect));
      const races = new Races(round, clients, judge);
      for (const [label, table, columns] of CASES) await races.run(label, table, columns);
      await races.run("both names and no turns", "tags", ["name", "label"], { hasTurns: false });
      await races.run("both names, behind a rollback", "tags", ["name", "label"], { behind: true });
      await races.measure();
      await Promise.all([judge, ...clients].map((client) => client.end()));
    },
  };
}
