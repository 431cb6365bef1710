// Empties several busy relations at once, for when the application takes them in more than one order. Whichever we
// locked first, a transaction that holds the other would be waiting for it.
//
// For each relation a *barrier* session asks for an exclusive lock. It never gets it, since the step's session holds a weak
// one, but new transactions queue behind it. So do those that are half done, and they must be let through. PostgreSQL's
// deadlock check does just that: it moves a session ahead in a queue if that breaks a cycle. So the step's session waits
// for each relation in turn, which closes a cycle through every transaction that holds it and stands behind a barrier.
//
// A session checks only once it has waited for deadlock_timeout, which takes a superuser to shorten. So for each turn a
// *checker* session starts to wait that much earlier, for an advisory lock of the step's, where it holds up nobody.
//
// The step's session then takes its locks past the barriers, as one that holds a lock which they wait for may.
import { randomInt } from "node:crypto";
import type { Session } from "../../postgres/connection/session.js";
import { dollarQuoted, literal } from "../../postgres/sql/quote.js";
import { DRAINING } from "./blockers.js";
import type { Hold } from "./lock-guard.js";
import { DEADLOCK_TIMEOUT_MS, leftOf, lockStatement, setLockTimeout, type Target } from "./lock-order.js";

const MOST_RELATIONS = 6;
const LEAST_TURNS = 6;
/** For every session to receive its script. */
const HEAD_START_MS = 100;

export interface Drained {
  /** Runs before the step's locks are taken. */
  readonly sql: readonly string[];
  /** SQL for the time from which queries have been waiting. */
  readonly since: string;
}

/** Nothing is drained. */
export const AT_ONCE: Drained = { sql: [], since: "pg_catalog.statement_timestamp()" };

const ROOM = `select ${DEADLOCK_TIMEOUT_MS}::float8 as "deadlockMs", least(
    pg_catalog.current_setting('max_connections')::integer - pg_catalog.current_setting('superuser_reserved_connections')::integer
      - (select sum(numbackends) from pg_catalog.pg_stat_database),
    (select datconnlimit - numbackends from pg_catalog.pg_database d join pg_catalog.pg_stat_database on datid = d.oid
      where d.datname = current_database() and datconnlimit >= 0),
    (select rolconnlimit - (select count(*) from pg_catalog.pg_stat_activity where usesysid = r.oid) from pg_catalog.pg_roles r
      where rolname = session_user and rolconnlimit >= 0))::integer as free`;

/** An ACCESS SHARE lock on the relation alone. */
function holdWeakly(target: Target): string {
  if (target.isTable) return lockStatement(target, "access share");
  return `create temp view bellows_hold as select from ${target.name}; drop view pg_temp.bellows_hold`;
}

/** Waits for a lock until a time, and does not keep it. */
const waitUntil = (time: string, command: string): string => `begin
    perform ${setLockTimeout(leftOf(0, time))};
    execute ${literal(command)};
    raise lock_not_available;
  exception when lock_not_available or deadlock_detected then null; end;`;

const sleepUntil = (time: string): string => `perform pg_catalog.pg_sleep_until(${time});`;
const block = (...body: readonly string[]): string => `do ${dollarQuoted(`begin\n  ${body.join("\n  ")}\nend`)}`;

/** Lends `count` sessions, and closes them afterwards. Gives `work` none if the server has too few. */
async function withSessions<Result>(
  { context }: Hold,
  count: number,
  work: (sessions: readonly Session[]) => Promise<Result>,
): Promise<Result> {
  let finish = (): void => {};
  const finished = new Promise<void>((resolve) => (finish = resolve));
  const loans: Promise<unknown>[] = [];
  const borrow = (): Promise<Session | undefined> =>
    new Promise((resolve) => {
      const loan = context.db.bareSession(async (session) => {
        await session.query(`set statement_timeout = 0; set application_name = '${DRAINING}'`);
        resolve(session);
        await finished;
      });
      loans.push(loan.catch(() => resolve(undefined)));
    });
  try {
    const sessions = (await Promise.all(Array.from({ length: count }, borrow))).flatMap((each) => each ?? []);
    return await work(sessions.length === count ? sessions : []);
  } finally {
    finish();
    await Promise.all(loans);
  }
}

/**
 * Calls `run` with what drains the `busy` relations, in the open transaction of the hold's session. The server keeps all
 * the times, so no query waits longer than the lock timeout even if this process freezes.
 */
export async function draining(
  hold: Hold,
  busy: readonly Target[],
  wantedMs: number,
  run: (drained: Drained) => Promise<unknown>,
): Promise<unknown> {
  const { session, context } = hold;
  const relations = busy.slice(0, MOST_RELATIONS);
  const [{ deadlockMs, free } = { deadlockMs: 0, free: 0 }] = await session.query<{ deadlockMs: number; free: number }>(
    ROOM,
  );
  // Half of the free connections stay free.
  const count = Math.min(Math.max(LEAST_TURNS, 2 * relations.length), Math.floor(free / 2) - relations.length);
  if (relations.length < 2 || count < relations.length || deadlockMs > context.lockDeadlineMs) return run(AT_ONCE);
  const turns = Array.from({ length: count }, (_, at) => relations[at % relations.length] ?? []).flat();
  const turnMs = Math.min(wantedMs, context.lockTimeoutMs * 0.9) / count;
  // With a short deadlock_timeout, the step's session checks by itself in each turn.
  const checked = deadlockMs < turnMs ? [] : turns;

  return withSessions(hold, relations.length + checked.length, async (sessions) => {
    if (sessions.length === 0) return run(AT_ONCE);
    const key = `${randomInt(2 ** 31)}, ${hold.pid}`;
    const [clock] = await session.query<{ now: number }>(
      `${relations.map(holdWeakly).join("; ")}; select pg_catalog.pg_advisory_xact_lock(${key}),
        extract(epoch from pg_catalog.clock_timestamp())::float8 * 1000 as now`,
    );
    const start = (clock?.now ?? 0) + HEAD_START_MS + (checked.length > 0 ? deadlockMs : 0);
    const at = (ms: number): string => `pg_catalog.to_timestamp(${(start + ms) / 1000})`;
    const exclusive = (target: Target): string => lockStatement(target, "access exclusive");
    const barriers = relations.map((target) =>
      block(sleepUntil(at(0)), waitUntil(at(context.lockTimeoutMs), exclusive(target))),
    );
    // Its weak locks put a checker in the cycle. One on the turn's own relation would make that a real deadlock, and so
    // would waiting behind another checker.
    const checkers = checked.map((target, turn) =>
      block(
        `perform ${setLockTimeout(String(HEAD_START_MS))};`,
        ...relations.flatMap((other) => (other === target ? [] : `${holdWeakly(other)};`)),
        sleepUntil(at((turn + 0.4) * turnMs - deadlockMs)),
        waitUntil(at((turn + 0.9) * turnMs), `select pg_catalog.pg_advisory_xact_lock_shared(${key})`),
      ),
    );
    // A session that fails only costs this try.
    const helping = [...barriers, ...checkers].map((sql, place) => sessions[place]?.query(sql).catch(() => {}));
    const waits = turns.flatMap((target, turn) => [
      sleepUntil(at(turn * turnMs)),
      waitUntil(at((turn + 1) * turnMs), exclusive(target)),
    ]);
    const drained = { sql: [block(...waits, sleepUntil(at(count * turnMs)))], since: at(0) };
    // An error has ended the transaction's locks too, so the barriers are free to go either way.
    return run(drained).finally(() => Promise.all(helping));
  });
}
