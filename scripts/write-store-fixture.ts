// Writes test/store/format-N.sql: a dump of a database with a plan in every state. See docs/upgrading.md.
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { Bellows } from "../src/index.js";
import { startEmbedded } from "../src/postgres/embedded/server.js";
import { STORE_VERSION } from "../src/store/migrate.js";

const binDir = process.argv[2];
if (!binDir) throw new Error("Name the folder of PostgreSQL's programs, with pg_dump: npm run fixture -- DIR");

const slowly = { backfill: { maxRowsPerSecond: 1 } };
const rename = { op: "renameColumn", from: "name", to: "title" };
const increment = { op: "backfill", set: { n: "n + 100" } };

/** Each plan has a table of its own name. */
const PLANS: Record<string, { readonly change: object; readonly more?: object }> = {
  done: { change: rename },
  undoing: { change: { ...rename, strategy: "alias" } },
  reverting: { change: rename },
  rolled_back: { change: { op: "dropColumn", column: "name" } },
  skipped: { change: rename, more: { when: "false" } },
  at_dual_write: { change: rename, more: { dualWrite: "app" } },
  at_switch: { change: { op: "changeColumnType", column: "id", type: "bigint" } },
  approved: { change: { ...rename, strategy: "alias" } },
  at_contract: { change: { op: "dropColumn", column: "name" }, more: { archive: true } },
  failed: { change: { op: "setNotNull", column: "name" } },
  expanding: { change: { op: "addColumn", column: "title", type: "text" } },
  filling: { change: rename, more: slowly },
  by_key: { change: increment, more: slowly },
  keyless: { change: increment, more: slowly },
  paused: { change: increment, more: slowly },
};

/** The dropped column gives the others new numbers in a restored copy. */
function tableSql(name: string): string {
  const key = name === "keyless" ? "" : "primary key";
  const parts = ` partition by range (id); create table by_key_low partition of by_key for values from (0) to (11);
    create table by_key_high partition of by_key default`;
  return `create table ${name} (gone int, id int ${key}, name text, n int)${name === "by_key" ? parts : ""};
    alter table ${name} drop gone; insert into ${name} select g, 'row ' || g, g from generate_series(1, 20) g;`;
}

async function stage(url: string, plansDir: string, client: pg.Client): Promise<void> {
  mkdirSync(plansDir);
  for (const [table, { change, more }] of Object.entries(PLANS)) {
    await client.query(tableSql(table));
    writeFileSync(join(plansDir, `${table}.json`), JSON.stringify({ changes: [{ ...change, table }], ...more }));
  }
  const bellows = new Bellows({ databaseUrl: url, plansDir, actor: "fixture", watchMs: 0, lockDeadlineMs: 2000 });
  const fails = (work: Promise<unknown>, code: string): Promise<unknown> =>
    work.then(
      () => Promise.reject(new Error(`Expected ${code}`)),
      (error) => error.code === code || Promise.reject(error),
    );
  try {
    for (const id of ["done", "undoing"]) await bellows.up({ id, autoApprove: true });
    for (const id of ["reverting", "rolled_back", "skipped", "at_dual_write", "at_switch", "approved", "at_contract"])
      await bellows.up({ id });
    for (const id of ["reverting", "at_contract", "approved"]) await bellows.approve(id, "switch-reads");
    for (const id of ["reverting", "at_contract"]) await bellows.up({ id });
    for (const id of ["undoing", "reverting", "rolled_back"]) await bellows.rollback({ id });

    await client.query("update failed set name = null where id = 7");
    await fails(bellows.up({ id: "failed" }), "bad_rows");

    const backfilling = ["filling", "by_key", "keyless", "paused"];
    for (const id of backfilling) await bellows.up({ id, detach: true });
    const worker = await bellows.startWorker({ concurrency: 8 });
    const begun = "select distinct walk_id from bellows.walk_ranges where rows_written > 0 and not done";
    while ((await client.query(begun)).rows.length < backfilling.length) await sleep(50);
    await worker.stop();
    await bellows.pause("paused");

    await client.query("begin; select from expanding");
    await fails(bellows.up({ id: "expanding" }), "lock_timeout");
    await client.query("commit");
  } finally {
    await bellows.close();
  }
}

const server = await startEmbedded({ binDir, settings: { fsync: "off", timezone: "UTC" } });
try {
  const admin = new pg.Client(server.url);
  await admin.connect();
  await admin.query("create role owner login password 'owner'");
  await admin.query("create database fixture owner owner").finally(() => admin.end());
  const url = Object.assign(new URL(server.url), { username: "owner", password: "owner", pathname: "/fixture" }).href;
  const client = new pg.Client(url);
  await client.connect();
  await stage(url, join(server.dir, "plans"), client).finally(() => client.end());
  const dump = execFileSync(join(binDir, "pg_dump"), ["--no-owner", "--rows-per-insert=1000", url], {
    encoding: "utf8",
  });
  // Without the dump's headings, the commands of psql, and a setting that older servers lack.
  const sql = dump
    .replace(/^--\n(-- .*\n)+--\n|^\\(un)?restrict .*\n|^-- Dumped .*\n|^SET transaction_timeout .*\n/gm, "")
    .replace(/;\n\n+(?=[A-Z]{3})/g, ";\n");
  const heading = "-- Written by `npm run fixture`. Once its format is released, this file never changes.\n";
  writeFileSync(`test/store/format-${STORE_VERSION}.sql`, `${heading}${sql.trim()}\n`);
} finally {
  await server.stop();
}
