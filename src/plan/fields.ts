import { z } from "zod";

/** PostgreSQL cuts longer names without a word, so two long ones could become the same. */
export const name = z
  .string()
  .min(1)
  .refine((text) => Buffer.byteLength(text) <= 63, "A PostgreSQL name holds at most 63 bytes")
  .refine((text) => !text.includes("\0"), "A name cannot hold a NUL character");

export const sql = z
  .string()
  .trim()
  .min(1)
  .refine((text) => !text.includes("\0"), "SQL cannot hold a NUL character");

/** The reader of the file has already rounded a longer one. */
const exactNumber = z
  .number()
  .refine(
    (value) => (Number.isInteger(value) ? Number.isSafeInteger(value) : Number(value.toPrecision(15)) === value),
    "has more digits than a number can keep. Put it in quotes.",
  );

/** YAML and JSON authors write `default: 0` or `default: true`, which mean the same as SQL. */
export const expression = z.union([sql, exactNumber, z.boolean()]).transform(String);

export const referentialAction = z.enum(["no action", "restrict", "cascade", "set null", "set default"]);
