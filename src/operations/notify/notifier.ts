import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "../../logger.js";
import { type Channel, channelsOf, DEFAULT_TIMEOUT_MS, type NotifyOptions } from "../../notify-options.js";
import type { Database } from "../../postgres/connection/database.js";
import { describeError } from "../../postgres/connection/pg-error.js";
import { openStore } from "../../store/migrate.js";
import type { Claimed, Refusal } from "../../store/outbox.js";
import { claim, markDelivered, putOff, subscribe } from "../../store/outbox.js";
import { compose } from "./message.js";
import { send } from "./send.js";

const POLL_MS = 500;
const FIRST_BACKOFF_MS = 500;
const MAX_BACKOFF_MS = 300_000;
/** Beyond the timeout. After it, another process takes over from one that was killed in mid-delivery. */
const LEASE_MARGIN_MS = 5000;
/** A command that is about to end stays for this many tries, since no other process may come for days. */
const QUICK_TRIES = 3;

function backoffMs(attempts: number): number {
  return Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** (attempts - 1));
}

async function doze(ms: number, signal: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => {});
}

/** Delivers the outbox beside the work on plans, which never waits for it. */
export class Notifier {
  private readonly channels: readonly Channel[];
  private readonly timeoutMs: number;
  private subscribed = false;

  constructor(
    private readonly db: Database,
    private readonly logger: Logger,
    private readonly options: NotifyOptions,
  ) {
    this.channels = channelsOf(options);
    this.timeoutMs = options.timeoutMs ?? DEFAULT_TIMEOUT_MS;
  }

  /** Must precede the events to be told of. It creates no store, so it is called again once there is one. */
  async subscribe(): Promise<void> {
    if (this.subscribed || !(await openStore(this.db))) return;
    await subscribe(this.db, this.channels);
    this.subscribed = true;
  }

  /** Delivers until `ending`, and then what is left, for one timeout at most. It never rejects. */
  async deliverUntil(ending: AbortSignal): Promise<void> {
    const overdue = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const countDown = (): void => {
      timer = setTimeout(() => overdue.abort(), this.timeoutMs);
    };
    ending.addEventListener("abort", countDown);
    await Promise.all(this.channels.map((channel) => this.serve(channel, ending, overdue.signal)));
    clearTimeout(timer);
  }

  private async serve(channel: Channel, ending: AbortSignal, overdue: AbortSignal): Promise<void> {
    const retries = new Map<string, number>();
    while (!overdue.aborted) {
      // Read before the round, so that the last round sees the command's last event.
      const isLast = ending.aborted;
      const began = performance.now();
      try {
        await this.subscribe();
        if (this.subscribed) await this.drain(channel, overdue, retries);
      } catch (error) {
        this.logger.debug({ error: describeError(error) }, "The notifications could not be read");
        retries.clear();
      }
      for (const [id, dueAt] of retries) if (dueAt < began) retries.delete(id);
      if (isLast && retries.size === 0) return;
      await (isLast ? doze(POLL_MS / 5, overdue) : doze(POLL_MS, ending));
    }
  }

  /** Notes in `retries` when each notification that deserves a quick retry is due. */
  private async drain(channel: Channel, overdue: AbortSignal, retries: Map<string, number>): Promise<void> {
    while (!overdue.aborted) {
      const claimed = await claim(this.db, channel, this.timeoutMs + LEASE_MARGIN_MS);
      if (!claimed) return;
      const { eventId, attempts, facts } = claimed;
      const fields = { plan: facts.plan, event: facts.event, id: facts.id, channel, attempts };
      const failure = await this.attempt(claimed, overdue);
      retries.delete(eventId);
      if (failure === undefined) {
        await markDelivered(this.db, claimed);
        this.logger.info(fields, `The ${channel} was told`);
        continue;
      }
      const message = `The ${channel} was not told of ${facts.event} for ${facts.plan}, as ${failure.cause}. It is kept for another try.`;
      this.logger.warn({ ...fields, code: "notification_failed" }, message);
      await putOff(this.db, claimed, failure, backoffMs(attempts));
      const { pauseMs = 0 } = failure;
      // A command that is about to end would not live to see the end of such a pause.
      if (pauseMs >= this.timeoutMs) retries.clear();
      else if (attempts < QUICK_TRIES) retries.set(eventId, performance.now() + Math.max(pauseMs, backoffMs(attempts)));
    }
  }

  private async attempt({ channel, facts }: Claimed, overdue: AbortSignal): Promise<Refusal | undefined> {
    // Not AbortSignal.any: in Node 20 it can lose a timeout to the garbage collector.
    const limit = new AbortController();
    const abort = (): void => limit.abort();
    const timer = setTimeout(abort, overdue.aborted ? 0 : this.timeoutMs);
    overdue.addEventListener("abort", abort);
    try {
      return await send(channel, this.options, compose(channel, facts, this.options.secret), limit.signal);
    } finally {
      clearTimeout(timer);
      overdue.removeEventListener("abort", abort);
    }
  }
}
