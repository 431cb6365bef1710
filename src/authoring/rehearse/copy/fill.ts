// Fills an empty database with the source's schema and a sample of its rows.

import { stopIfAborted } from "../../../engine/waiting.js";
import type { Queryable } from "../../../postgres/connection/session.js";
import { idents } from "../../../postgres/sql/quote.js";
import { chooseSample } from "./sample.js";
import { attempt, createAll, readSchema, type Statement } from "./schema.js";
import { SCOPE } from "./scope.js";
import { countRows, readStoredTables, type Sizes, type StoredTable, sizesOf } from "./tables.js";

export interface Ends {
  /** A read-only transaction with one snapshot. */
  readonly source: Queryable;
  readonly copy: Queryable;
  /** Whoever may install extensions on the copy. */
  readonly installer: Queryable;
  readonly signal: AbortSignal | undefined;
}

const BATCH_BYTES = 4 * 2 ** 20;
const FIRST_BATCH_ROWS = 20;
const PROBLEMS_SHOWN = 10;

/** Rows travel as the text of a row value, which every type reads back exactly. Returns what stopped it. */
async function copyRows(
  { source, copy, signal }: Ends,
  { name }: StoredTable,
  tids: Set<string> | "all",
): Promise<string | undefined> {
  const columns = await copy.query<{ name: string; isWritten: boolean }>(
    `select attname as name, attgenerated = '' as "isWritten" from pg_catalog.pg_attribute
     where attrelid = pg_catalog.to_regclass($1) and attnum > 0 and not attisdropped order by attnum`,
    [name],
  );
  const written = idents(columns.filter(({ isWritten }) => isWritten).map((column) => column.name));
  if (written === "") return undefined;
  await source.query(
    `declare sampled no scroll cursor for select row(${idents(columns.map((column) => column.name))})::text as value
     from only ${name} where $1::tid[] is null or ctid = any ($1)`,
    [tids === "all" ? null : [...tids]],
  );
  const insert = `insert into ${name} (${written}) overriding system value
    select ${written} from pg_catalog.unnest(array(select value::${name} from pg_catalog.unnest($1::text[]) value))`;
  let problem: string | undefined;
  for (let size = FIRST_BATCH_ROWS; problem === undefined; ) {
    stopIfAborted(signal);
    const values = (await source.query<{ value: string }>(`fetch ${size} from sampled`)).map(({ value }) => value);
    if (values.length > 0) problem = await attempt(copy, insert, [values]);
    if (values.length < size) break;
    const bytes = values.reduce((sum, value) => sum + value.length, 0);
    size = Math.min(size * 10, 10_000, Math.ceil((size * BATCH_BYTES) / bytes));
  }
  await source.query("close sampled");
  return problem;
}

async function copySequences({ source, copy }: Ends): Promise<void> {
  const positions = await source.query(`${SCOPE} select name, pg_sequence_last_value(oid)::text as position from rels
    where case when relkind = 'S' then has_sequence_privilege(oid, 'select, usage')
      and (relpersistence = 'p' or not pg_is_in_recovery()) end`);
  await copy.query(
    `select pg_catalog.setval(pg_catalog.to_regclass(name), "position")
     from pg_catalog.json_to_recordset($1) as s (name text, "position" bigint)`,
    [JSON.stringify(positions)],
  );
}

function notCopied(failed: readonly Statement[]): string[] {
  const lines = failed.slice(0, PROBLEMS_SHOWN).map(({ sql, problem }) => {
    const text = sql.replace(/\s+/g, " ");
    return `Not copied: ${text.length > 100 ? `${text.slice(0, 100)}…` : text} (${problem}).`;
  });
  if (failed.length > lines.length) lines.push(`${failed.length - lines.length} more objects were not copied.`);
  if (failed.length > 0)
    lines.push(
      "If a plan depends on what is missing, use --template NAME, or --scratch-url with a role and a server that can create it.",
    );
  return lines;
}

const LOADING = "set check_function_bodies = off; set synchronous_commit = off";
const LOADED = "reset check_function_bodies; reset synchronous_commit";

export interface Filled {
  readonly sourceSizes: Sizes;
  readonly warnings: readonly string[];
  /** What is left for `finishCopy`. */
  readonly rest: readonly Statement[];
}

export async function fillCopy(ends: Ends, size: number): Promise<Filled> {
  const { source, copy, installer, signal } = ends;
  const { beforeRows, afterRows } = await readSchema(source);
  const tables = await readStoredTables(source);
  const counts = await countRows(source, tables);
  const sample = await chooseSample(source, tables, counts, size, signal);

  await copy.query(LOADING);
  const refused = await createAll(copy, beforeRows, signal);
  // What needs more rights than the role has, and then what was waiting for it.
  const privileged = refused.filter(({ sql }) => /^create (extension|cast) /.test(sql));
  const uninstalled = await createAll(installer, privileged, signal);
  const waiting = await createAll(
    copy,
    refused.filter((each) => !privileged.includes(each)),
    signal,
  );

  const warnings: string[] = [];
  for (const table of tables) {
    const [label] = table.labels;
    const tids = sample.get(table.oid);
    const problem = tids ? await copyRows(ends, table, tids) : "this role may not read it";
    if (problem !== undefined) warnings.push(`Rows of ${label} were not copied: ${problem}.`);
    else if (table.isFiltered) warnings.push(`Row security may have kept rows of ${label} out of the copy.`);
  }
  const foreign = new Set(tables.filter(({ isOwned }) => !isOwned).map(({ labels }) => labels.at(-1)));
  if (foreign.size > 0) {
    const names = [...foreign].slice(0, PROBLEMS_SHOWN).join(", ") + (foreign.size > PROBLEMS_SHOWN ? ", …" : "");
    warnings.push(`This role owns all of the copy, but on the source it could not alter ${names}.`);
  }
  await copySequences(ends);
  await copy.query(LOADED);
  return { sourceSizes: sizesOf(tables, counts), warnings, rest: [...uninstalled, ...waiting, ...afterRows] };
}

/** Returns warnings. */
export async function finishCopy(
  copy: Queryable,
  rest: readonly Statement[],
  signal: AbortSignal | undefined,
): Promise<string[]> {
  await copy.query(LOADING);
  const failed = await createAll(copy, rest, signal);
  await copy.query(`analyze; ${LOADED}`);
  return notCopied(failed);
}
