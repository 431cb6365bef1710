// No message here may repeat a value: a webhook's URL is often its own password.

import { parseDuration } from "./duration.js";
import { BellowsError } from "./errors.js";

export interface NotifyOptions {
  /** An http or https URL that each notification is posted to. */
  readonly webhook?: string | undefined;
  /** Gets each notification on stdin. Text is run by the shell, and a list is a program with its arguments. */
  readonly command?: string | readonly string[] | undefined;
  /** The key of the signature. Without one, nothing is signed. */
  readonly secret?: string | undefined;
  /** How long one delivery may take. Defaults to 5000. */
  readonly timeoutMs?: number | undefined;
}

export interface NotifyConfig extends Omit<NotifyOptions, "timeoutMs"> {
  /** How long one delivery may take, such as `5s`. */
  readonly timeout?: string | undefined;
}

export type Channel = "webhook" | "command";

export const DEFAULT_TIMEOUT_MS = 5000;
const MAX_TIMEOUT_MS = 300_000;

export function channelsOf(options: NotifyOptions | undefined): Channel[] {
  return (["webhook", "command"] as const).filter((channel) => options?.[channel]?.length);
}

function badTimeout(): BellowsError {
  const hint = "Set notify.timeout or BELLOWS_NOTIFY_TIMEOUT to a duration such as 5s.";
  return new BellowsError("invalid_config", "The notification timeout is not a duration from 1ms to 5m.", hint);
}

export function checkNotify({ webhook, timeoutMs = DEFAULT_TIMEOUT_MS }: NotifyOptions = {}): void {
  if (webhook && !(URL.canParse(webhook) && ["http:", "https:"].includes(new URL(webhook).protocol))) {
    const hint = "Correct notify.webhook or BELLOWS_NOTIFY_WEBHOOK.";
    throw new BellowsError("invalid_config", "The webhook is not an http:// or https:// URL.", hint);
  }
  if (!(timeoutMs >= 1 && timeoutMs <= MAX_TIMEOUT_MS)) throw badTimeout();
}

/** The environment comes before the config file. Undefined if neither names a receiver. */
export function notifyOptions(env: NodeJS.ProcessEnv, config: NotifyConfig = {}): NotifyOptions | undefined {
  const timeout = env.BELLOWS_NOTIFY_TIMEOUT || config.timeout;
  const timeoutMs = timeout ? parseDuration(timeout) : DEFAULT_TIMEOUT_MS;
  if (timeoutMs === undefined) throw badTimeout();
  const options = {
    webhook: env.BELLOWS_NOTIFY_WEBHOOK || config.webhook,
    command: env.BELLOWS_NOTIFY_COMMAND || config.command,
    secret: env.BELLOWS_NOTIFY_SECRET || config.secret,
    timeoutMs,
  };
  return channelsOf(options).length > 0 ? options : undefined;
}
