// A database's schema as statements, read from its catalog. No pg_dump is needed, so none can be missing or too old.

import { stopIfAborted } from "../../../engine/waiting.js";
import { describeError, isConnectionLost, sqlState } from "../../../postgres/connection/pg-error.js";
import type { Queryable } from "../../../postgres/connection/session.js";
import { AFTER_ROWS } from "./after-rows.js";
import { BEFORE_ROWS } from "./before-rows.js";
import { type Kind, SCOPE } from "./scope.js";

export interface Statement {
  readonly schema: string;
  readonly sql: string;
  readonly facts: readonly string[] | null;
  /** Why it failed when it was last tried. */
  readonly problem?: string;
}

export interface Schema {
  readonly beforeRows: readonly Statement[];
  readonly afterRows: readonly Statement[];
}

/** With these, the catalog's functions qualify every name, and values are written as any server reads them back. */
export const READING_SETTINGS = {
  search_path: "pg_catalog",
  datestyle: "ISO",
  intervalstyle: "postgres",
  extra_float_digits: "3",
  standard_conforming_strings: "on",
  jit: "off",
};

function readKinds(q: Queryable, kinds: readonly Kind[]): Promise<Statement[]> {
  const selects = kinds.map(
    ({ from, sql, facts = "null" }, rank) => `select ${rank} as rank, x.oid, nspname::text as schema,
      (${sql}) collate "C" as sql, (${facts})::text[] as facts from ${from}`,
  );
  return q.query<Statement>(`${SCOPE} ${selects.join(" union all ")} order by rank, oid`);
}

/** In a transaction that has the `READING_SETTINGS`. */
export async function readSchema(tx: Queryable): Promise<Schema> {
  return { beforeRows: await readKinds(tx, BEFORE_ROWS), afterRows: await readKinds(tx, AFTER_ROWS) };
}

/** What two equal schemas share: all but column order, the positions of sequences, and Bellows' own schemas. */
export function factsOf({ beforeRows, afterRows }: Schema): Set<string> {
  const theirs = [...beforeRows, ...afterRows].filter(({ schema }) => !/^bellows(_archive)?$/.test(schema));
  return new Set(theirs.flatMap(({ sql, facts }) => facts ?? [sql]).map((fact) => fact.replace(/\s+/g, " ").trim()));
}

/** Undefined if the statement worked, and otherwise the server's complaint. */
export async function attempt(q: Queryable, sql: string, values?: readonly unknown[]): Promise<string | undefined> {
  try {
    await q.query(sql, values);
    return undefined;
  } catch (error) {
    if (sqlState(error) === undefined || isConnectionLost(error)) throw error;
    return describeError(error);
  }
}

/** Objects depend on each other in any order, so those that fail are tried again while others succeed. Returns the rest. */
export async function createAll(
  q: Queryable,
  statements: readonly Statement[],
  signal: AbortSignal | undefined,
): Promise<Statement[]> {
  const left: Statement[] = [];
  for (const statement of statements) {
    stopIfAborted(signal);
    const problem = await attempt(q, statement.sql);
    if (problem !== undefined) left.push({ ...statement, problem });
  }
  return left.length < statements.length ? createAll(q, left, signal) : left;
}
