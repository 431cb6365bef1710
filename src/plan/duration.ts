const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

const DURATION = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/;

/** Milliseconds in a duration such as `500ms`, `30s`, `10m`, `2h` or `7d`; undefined if it is none. */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit] = DURATION.exec(text.trim()) ?? [];
  const factor = UNIT_MS[unit ?? ""];
  return factor === undefined ? undefined : Number(amount) * factor;
}
