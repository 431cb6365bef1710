// ON CONFLICT settles a race only in the index that it names. Two upserts of one new key that both find no conflict
// would go on to fail in that index's twin, so inserts of one key take turns.
import { literal } from "../../postgres/sql/quote.js";
import { branch, type RuleCode, type Writer } from "./code.js";
import { all, type SyncColumn } from "./rule.js";

/** A unique index that has a twin. */
export interface TwinnedKey {
  readonly name: string;
  readonly columns: readonly SyncColumn[];
}

/** For a whole transaction, since the server's lock table is small. Each try adds a character to the setting. */
const MAX_TRIES = 32;
const TRIES = "coalesce(current_setting('bellows.turns', true), '')";

/**
 * The wait is short and then given up, so it cannot deadlock. By then the other insert has reached the indexes, where
 * PostgreSQL waits for it, or has written nothing.
 */
export function turnCode(w: Writer, { name, columns }: TwinnedKey): RuleCode {
  const mayTry = `length(${TRIES}) < ${MAX_TRIES}`;
  const keyed = all(columns.map((column) => w.new.isSet(column)));
  // In lower case, for the keys that ignore case.
  const key = `lower(row(${literal(name)}::text, tg_relid, ${columns.map((column) => w.new.get(column)).join(", ")})::text)`;
  const loop = [
    `while ${mayTry} loop`,
    `  perform set_config('bellows.turns', ${TRIES} || '.', true);`,
    `  exit when pg_try_advisory_xact_lock(hashtextextended(${key}, 0));`,
    "  perform pg_sleep(0.002);",
    "end loop;",
  ];
  return { last_insert: { when: mayTry, body: branch(keyed, loop) } };
}
