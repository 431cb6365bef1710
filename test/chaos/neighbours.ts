// Other people's DDL. Each statement is noted in its own transaction, so the judge can repeat on a plain database exactly
// those that committed.
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { isDisconnect } from "./cluster.js";
import type { Random } from "./random.js";
import { DATABASE, type Round } from "./round.js";

const PATIENCE_MS = 150;
const TRIES = 200;

/** Runs as a careful migration tool would: it gives up its wait for a lock at once, and tries again later. */
async function migrate(round: Round, write: (client: pg.Client, serial: number) => Promise<string>) {
  const { cluster, findings } = round.setup;
  for (let tries = 0; tries < TRIES && !round.isOver; tries++, await sleep(2 * PATIENCE_MS)) {
    let client: pg.Client | undefined;
    try {
      client = await cluster.connect(DATABASE, { lock_timeout: PATIENCE_MS });
      await client.query("begin; lock migrations");
      const serial = (await client.query("select count(*)::integer + 1 as next from migrations")).rows[0].next;
      const sql = await write(client, serial);
      await client.query("insert into migrations values ($1, $2)", [serial, sql]);
      await client.query(`${sql}; commit`);
      findings.note(`someone else ran: ${sql.replace(/\s+/g, " ")}`);
      return findings.count("migrations by someone else");
    } catch (error) {
      if (!isDisconnect(error) && !["55P03", "40P01"].includes((error as pg.DatabaseError).code ?? "")) throw error;
    } finally {
      await client?.end();
    }
  }
}

/** Most edit what hangs on a column whose type is changing. A rollback follows none of those once it has started. */
export async function editSchema(round: Round, random: Random) {
  const isStored = (await round.position()) !== undefined;
  await migrate(round, async (client, n) => {
    const elsewhere = `alter table orders add note${n} text`;
    const isBack = "select from bellows.plans where rollback_steps is null for share";
    if (!isStored || (await client.query(isBack)).rowCount === 0) return elsewhere;
    return random.pick([
      elsewhere,
      `drop index if exists by_account; create index by_account on orders (account_id, id) where id > ${n}`,
      `alter table orders drop constraint if exists sane, add constraint sane check (account_id <> ${1e9 + n})`,
      `alter table orders drop constraint orders_account_id_fkey, add constraint orders_account_id_fkey
        foreign key (account_id) references accounts on delete cascade on update ${random.pick(["cascade", "restrict"])}`,
      `alter table counters alter code set default ${n}`,
      `comment on column accounts.balance is 'edit ${n}'`,
    ]);
  });
}

/** The oldest partition is dropped or detached, and a new one is created, or attached with its rows. */
export async function retain(round: Round, random: Random) {
  await migrate(round, async (client, n) => {
    const { rows } = await client.query(
      "select inhrelid::regclass as name from pg_inherits where inhparent = 'events'::regclass order by inhrelid limit 1",
    );
    const [oldest, day] = [rows[0].name, 100 + n];
    const fill = (table: string) =>
      `insert into ${table} (id, day, amount) select n, ${day}, n from generate_series(1, 20) n`;
    const leave = random.pick([
      `drop table ${oldest}`,
      `alter table events detach partition ${oldest}; alter table ${oldest} rename to detached${n}`,
    ]);
    const come = random.pick([
      `create table events${day} partition of events for values in (${day}); ${fill("events")}`,
      `create table events${day} (like events including defaults including constraints); ${fill(`events${day}`)};
        alter table events attach partition events${day} for values in (${day})`,
    ]);
    return `${leave}; ${come}`;
  });
}
