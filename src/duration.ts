const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Node's timers and PostgreSQL's timeouts both end at 2^31 ms. */
export const MAX_TIMEOUT_MS: number = 24 * 86_400_000;

const MAX_MS = 3650 * 86_400_000;
const DURATION = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/;

/** Milliseconds in a duration such as `500ms`, `30s`, `10m`, `2h` or `7d`; undefined if it is none, or over 3650 days. */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit] = DURATION.exec(text.trim()) ?? [];
  const factor = UNIT_MS[unit ?? ""];
  const ms = Number(amount) * (factor ?? Number.NaN);
  return ms <= MAX_MS ? ms : undefined;
}
