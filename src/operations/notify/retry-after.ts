const LONGEST_MS = 900_000;

/** The pause that a `Retry-After` header asks for, in seconds or as a date. It is 0 if the header makes no sense. */
export function retryAfterMs(header: string | undefined, now: number = Date.now()): number {
  const text = header?.trim() ?? "";
  // Every HTTP date is in GMT, though the oldest form does not say so.
  const date = /^[a-z]{3}/i.test(text) ? Date.parse(text.endsWith("GMT") ? text : `${text} GMT`) : Number.NaN;
  const ms = /^\d+(\.\d+)?$/.test(text) ? Number(text) * 1000 : date - now;
  return ms > 0 ? Math.min(Math.ceil(ms), LONGEST_MS) : 0;
}
