import { setTimeout as sleep } from "node:timers/promises";
import { isDisconnect } from "./cluster.js";
import type { Member } from "./fleet.js";
import { editSchema, retain } from "./neighbours.js";
import type { Random } from "./random.js";
import { DATABASE, type Round } from "./round.js";
import { ROWS } from "./subject.js";
import type { Link } from "./wire.js";

/** The process that was about to send a message or has just sent it, and the connection. */
export interface Target {
  readonly member: Member;
  readonly link: Link;
  /** Tells that a frozen process has been replaced, where the plan's progress cannot. */
  isReplaced?(): Promise<boolean>;
}

const PAST_HEARTBEAT_MS = 11_000;
const HOLD_MS = 3000;

async function progress(round: Round) {
  const at = await round.position();
  if (!at) return "pending";
  if (at.state !== "running") return undefined;
  const [{ rows }] = await round.setup.db.admin("select sum(rows_seen) as rows from bellows.walk_ranges");
  return `${at.run} ${at.cursor} ${rows}`;
}

/** Opens a transaction, and returns what ends it. */
export async function holdOpen(round: Round, sql: string, values?: unknown[]) {
  const client = await round.setup.cluster.connect(DATABASE);
  await client.query("begin isolation level repeatable read");
  await client.query(sql, values).catch(async (error) => {
    await client.end();
    throw error;
  });
  return () => client.end();
}

/** Returns once the transaction is open, or has waited a while for Bellows, whose next message is being held. */
async function holdForAWhile(round: Round, random: Random, sql: string, values?: unknown[], after = () => {}) {
  const opened = holdOpen(round, sql, values).catch((error) => {
    if (!isDisconnect(error) && !["40001", "40P01"].includes(error.code)) throw error;
  });
  const ms = HOLD_MS + random.below(HOLD_MS / 2);
  void round.keep(opened.then((end) => sleep(ms).then(end)).finally(after));
  await Promise.race([opened, sleep(500)]);
}

/** Before the first backfill there is no queue to upset. */
async function upsetQueue(round: Round, sql: string) {
  await round.setup.db.admin(sql).catch((error) => {
    if (!isDisconnect(error) && !["42P01", "40P01"].includes(error.code)) throw error;
  });
}

/** Each returns when the target's message may go on. */
const FAULTS = {
  async SIGKILL(_round: Round, { member, link }: Target) {
    member.child.kill("SIGKILL");
    link.cut();
  },

  /** It is woken only when the plan has gone on without it, and then sends what it was about to. */
  async freeze(round: Round, { member, isReplaced }: Target) {
    member.child.kill("SIGSTOP");
    member.isFrozen = true;
    await sleep(PAST_HEARTBEAT_MS / 2);
    const before = await progress(round);
    await sleep(PAST_HEARTBEAT_MS / 2);
    await round.until("the plan goes on without a frozen process", async () => {
      return isReplaced?.() ?? (before === undefined || (await progress(round)) !== before);
    });
    member.child.kill("SIGCONT");
    member.isFrozen = false;
    round.setup.findings.note(`${member.child.pid} is woken`);
  },

  async "terminated backends"(round: Round, { link }: Target, random: Random) {
    const { cluster, db } = round.setup;
    const sql = `select pg_terminate_backend(pid) from pg_stat_activity
      where usename = 'owner' and application_name <> 'chaos' and ($2 or client_port = $1 and application_name <> 'app')`;
    const isAll = random.next() < 0.4;
    const terminate = () => db.admin(sql, [link.serverPort, isAll]);
    await (isAll ? cluster.upset(terminate) : terminate());
  },

  async "cut connections"(_round: Round, { member, link }: Target, random: Random) {
    for (const each of random.next() < 0.5 ? member.wire.links : [link]) each.cut();
  },

  async "half-open connections"(_round: Round, { member, link }: Target, random: Random) {
    for (const each of random.next() < 0.5 ? member.wire.links : [link]) each.silence();
  },

  async "server crash"(round: Round) {
    await round.setup.cluster.crash();
  },

  "lost jobs": (round: Round) => upsetQueue(round, "delete from bellows_queue.job"),

  /** Some of the copies are of jobs that ended long ago, and some come seconds late. */
  "duplicate jobs": (round: Round) =>
    upsetQueue(
      round,
      `insert into bellows_queue.job (name, data, policy, singleton_key, heartbeat_seconds, retry_limit, start_after)
       select name, data, policy, gen_random_uuid(), heartbeat_seconds, retry_limit, now() + late * interval '1 second'
       from (select * from bellows_queue.job order by state, id limit 4) job, generate_series(0, 2, 2) late`,
    ),

  /** The queue takes a worker for dead, while it runs on. */
  "lost heartbeats": (round: Round) =>
    upsetQueue(round, "update bellows_queue.job set heartbeat_on = '2000-01-01' where state = 'active'"),

  async "long transaction"(round: Round, _target: Target, random: Random) {
    const table = random.pick(["accounts", "accounts", "orders", "tags"]);
    const sql = random.pick([`select from ${table} limit 1`, `delete from ${table} where false`]);
    await holdForAWhile(round, random, sql);
  },

  /** The application keeps off these rows, so any wait of its is still ours. */
  async "row locks"(round: Round, _target: Target, random: Random) {
    const { busy } = round.traffic;
    const refs = Array.from({ length: 20 }, () => 1 + random.below(ROWS)).filter((ref) => !busy.has(ref));
    for (const ref of refs) busy.add(ref);
    await holdForAWhile(round, random, "select from accounts where ref = any ($1) for update", [refs], () => {
      for (const ref of refs) busy.delete(ref);
    });
  },

  /** The message may hold the locks that these need, so it waits for them only a while. */
  async ddl(round: Round, _target: Target, random: Random) {
    await Promise.race([round.keep(editSchema(round, random)), sleep(500)]);
  },

  async retention(round: Round, _target: Target, random: Random) {
    await Promise.race([round.keep(retain(round, random)), sleep(500)]);
  },

  /** The message waits until they have had time to start. */
  async "racing commands"(round: Round, _target: Target, random: Random) {
    const rivals = await Promise.all(
      round.rivals.map(([command = "", ...args]) => round.fleet.start(command, ...args)),
    );
    await Promise.race([Promise.all(rivals.map(({ ended }) => ended)), sleep(500 + random.below(2000))]);
  },
};

export type Kind = keyof typeof FAULTS;
export const KINDS = Object.keys(FAULTS) as Kind[];

export function inject(round: Round, kind: Kind, phase: string, target: Target, random: Random) {
  const { findings } = round.setup;
  const { role, child } = target.member;
  findings.faults.push({ kind: kind === "SIGKILL" || kind === "freeze" ? `${kind} of a ${role}` : kind, phase });
  findings.note(`${child.pid} FAULT ${kind} in ${phase}`);
  return round.keep(FAULTS[kind](round, target, random));
}
