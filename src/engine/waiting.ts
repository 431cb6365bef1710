import { setTimeout } from "node:timers/promises";
import { BellowsError } from "../errors.js";
import { tryLock, unlock } from "../postgres/connection/advisory-lock.js";
import type { Session } from "../postgres/connection/session.js";

export function stopIfAborted(signal: AbortSignal | undefined): void {
  if (!signal?.aborted) return;
  throw new BellowsError("interrupted", "Interrupted.", "Nothing is lost. Run the same command again to carry on.");
}

/** Ends early, and without an error, on the signal. */
async function doze(ms: number, signal: AbortSignal | undefined): Promise<void> {
  await setTimeout(ms, undefined, { signal }).catch(() => {});
}

export async function sleep(ms: number, signal: AbortSignal | undefined): Promise<void> {
  await doze(ms, signal);
  stopIfAborted(signal);
}

/** A sleep that can be cut short. A wake-up that comes between two sleeps ends the second at once. */
export class Alarm {
  private rung = new AbortController();

  wake(): void {
    this.rung.abort();
  }

  async sleep(ms: number): Promise<void> {
    await doze(ms, this.rung.signal);
    this.rung = new AbortController();
  }
}

/** Calls `look` at intervals for as long as `work` runs. A look that fails is skipped. */
export async function watching<Result>(
  everyMs: number,
  look: () => Promise<void>,
  work: () => Promise<Result>,
): Promise<Result> {
  let looking: Promise<void> | undefined;
  const timer = setInterval(() => {
    looking ??= look()
      .catch(() => {})
      .finally(() => {
        looking = undefined;
      });
  }, everyMs);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    await looking;
  }
}

/** Waits its turn for an advisory lock, and holds it during `work`. */
export async function inTurn<Result>(
  session: Session,
  key: string,
  signal: AbortSignal | undefined,
  work: () => Promise<Result>,
): Promise<Result> {
  while (!(await tryLock(session, key))) await sleep(50, signal);
  try {
    return await work();
  } finally {
    // A lost connection has let go by itself.
    await unlock(session, key).catch(() => {});
  }
}
