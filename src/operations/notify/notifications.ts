import type { Logger } from "../../logger.js";
import { channelsOf, checkNotify, type NotifyOptions } from "../../notify-options.js";
import type { Database } from "../../postgres/connection/database.js";
import type { Notifier } from "./notifier.js";

/** The deliveries of one `Bellows`. Without a receiver it does nothing, and loads nothing. */
export class Notifications {
  private notifier: Promise<Notifier> | undefined;
  private readonly runs = new Map<AbortController, Promise<unknown>>();

  constructor(
    private readonly db: Database,
    private readonly logger: Logger,
    readonly options: NotifyOptions = {},
  ) {
    checkNotify(options);
  }

  async subscribe(): Promise<void> {
    await (await this.load())?.subscribe();
  }

  /** Starts delivering. After the function that it returns is called, what is left goes out in the background. */
  async begin(): Promise<() => void> {
    const notifier = await this.load();
    const ending = new AbortController();
    const run = notifier?.deliverUntil(ending.signal).finally(() => this.runs.delete(ending));
    if (run) this.runs.set(ending, run);
    return () => ending.abort();
  }

  async close(): Promise<void> {
    for (const ending of this.runs.keys()) ending.abort();
    await Promise.all(this.runs.values());
  }

  private load(): Promise<Notifier> | undefined {
    if (channelsOf(this.options).length === 0) return undefined;
    this.notifier ??= import("./notifier.js").then(({ Notifier }) => new Notifier(this.db, this.logger, this.options));
    return this.notifier;
  }
}
