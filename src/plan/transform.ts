import { createHash } from "node:crypto";
import type { QueryResultRow } from "pg";
import { z } from "zod";

/** A row by column name, with its values as `pg` returns them. */
export type TransformRow = QueryResultRow;

/**
 * Whole or partial rows, in the order given or carrying their key. Null leaves a row alone.
 * Without a list, the rows count as they were edited in place.
 */
// biome-ignore lint/suspicious/noConfusingVoidType: a function without a `return` must fit
export type TransformResult = readonly (TransformRow | null | undefined)[] | void;

/** Computes new values for a batch. It can see a row more than once, but only one result is written. */
export type Transform = {
  // Declared as a method, so that the author may give `rows` a narrower type.
  run(rows: TransformRow[]): TransformResult | Promise<TransformResult>;
}["run"];

export interface TransformCode {
  /** Stands for the function in the store and in the checksum. */
  readonly digest: string;
  /** Missing in a plan that was read from the store. */
  readonly run?: Transform;
}

/** Line endings and indentation do not count. */
function digestOf(run: Transform): string {
  return createHash("sha256").update(String(run).replace(/\s+/g, " ")).digest("hex");
}

export const transformSchema = z
  .custom<Transform>((value) => typeof value === "function", "must be a function, in a TypeScript or JavaScript plan.")
  .transform((run): TransformCode => ({ digest: digestOf(run), run }));
