import { createHash } from "node:crypto";

const NAME_BYTES = 63;

export const ARCHIVE_SCHEMA = "bellows_archive";
/** In the comment on a table that a rollback left there, between what it holds and the plan's id. */
export const KEPT_BY = ", kept by the rollback of plan ";

export function clip(text: string, bytes: number): string {
  const characters = [...text];
  while (Buffer.byteLength(characters.join("")) > bytes) characters.pop();
  return characters.join("");
}

export function digest(...parts: readonly string[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 10);
}

/** A name for something of ours. It stays unique when `subject` is cut, through a digest of it and its `scope`. */
export function scaffoldName(role: string, subject: string, scope: readonly string[]): string {
  const suffix = `_${digest(role, subject, ...scope)}`;
  return clip(`_bellows_${role}_${subject}`, NAME_BYTES - suffix.length) + suffix;
}

/** The name that PostgreSQL would give an unnamed index, constraint or sequence, such as `users_email_key`. */
export function defaultName(
  table: string,
  columns: readonly string[],
  label: string,
  isTaken: (name: string) => boolean,
): string {
  const subject = columns.join("_");
  for (let attempt = 0; ; attempt++) {
    const suffix = `_${label}${attempt || ""}`;
    let [left, right] = [Buffer.byteLength(table), Buffer.byteLength(subject)];
    while (left + right > NAME_BYTES - suffix.length - (subject ? 1 : 0)) {
      if (left > right) left--;
      else right--;
    }
    const name = clip(table, left) + (subject && `_${clip(subject, right)}`) + suffix;
    if (!isTaken(name)) return name;
  }
}
