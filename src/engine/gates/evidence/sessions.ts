// What the sessions last ran, in their own words. pg_stat_statements takes `select *` and a list of every column for
// one statement, and knows a column by its number, so its text may not be the one that a client sends.
import type { OldShape } from "../../../plan/step.js";
import type { Queryable } from "../../../postgres/connection/session.js";
import { nameOf, scan, splice, type Token } from "../../../postgres/sql/parser.js";
import { display } from "../../../postgres/sql/quote.js";
import { judgeStatements, spellingsOf } from "./statements.js";
import { isScaffolding } from "./words.js";

export interface Run {
  /** Tells one run from another. */
  readonly id: string;
  /** That of its entry in pg_stat_statements. */
  readonly key: string;
  readonly role: string;
  readonly query: string;
  /** Its text is longer than `track_activity_query_size`. */
  readonly isCut: boolean;
  /** When it ended, or was seen to run. */
  readonly at: number;
}

export interface SessionUse extends Pick<Run, "key" | "role" | "query"> {
  readonly calls: number;
  /** The columns of ours that it names. */
  readonly uses: readonly string[];
  /** It takes every column, as `select *` does, and names none that goes. */
  readonly takesAll: boolean;
}

const RUNS = `select concat_ws(':', pid, query_start) as id, concat_ws(':', usesysid, query_id, true) as key, usename::text as role, query,
    octet_length(query) + 4 >= pg_size_bytes(current_setting('track_activity_query_size')) as "isCut",
    (extract(epoch from case state when 'active' then clock_timestamp() else state_change end) * 1000)::float8 as at
  from pg_catalog.pg_stat_activity
  where datname = current_database() and backend_type = 'client backend' and application_name <> 'bellows'
    and exists (select from unnest($1::text[]) name where strpos(lower(query), lower(name)) > 0 or strpos(query, '_bellows_') > 0)`;

/** Nothing is read unless a column of ours is about to go. */
export async function readRuns(q: Queryable, shapes: readonly OldShape[]): Promise<Run[]> {
  if (!shapes.some(({ columns }) => columns?.some(isScaffolding))) return [];
  return q.query<Run>(RUNS, [spellingsOf(shapes)]);
}

/** A text that was cut may end inside a quote or a comment, which is then left off. */
function scanned(text: string): { readonly text: string; readonly tokens: readonly Token[] } {
  for (let rest = text; ; rest = rest.slice(0, Math.max(0, rest.search(/['"$*][^'"$*]*$/)))) {
    try {
      return { text: rest, tokens: scan(rest) };
    } catch {
      // A shorter one may scan.
    }
  }
}

/** The text is stored and shown, so it must hold none of the application's values. */
function withoutValues(query: string): string {
  const { text, tokens } = scanned(query);
  let count = 0;
  const edits = tokens.flatMap((token) => {
    if (token.kind === "comment") return [{ ...token, text: " " }];
    const isValue = token.kind !== "word" && /^(\.?\d|\$)|'/.test(token.text);
    return isValue ? [{ ...token, text: `$${++count}` }] : [];
  });
  return splice(text, edits);
}

/** For a text that cannot be parsed. Our names are unique, so a word is enough. A dump lists every column that it finds. */
function wordsUsed(query: string, shapes: readonly OldShape[]): string[] {
  const words = scan(query).flatMap((token) => (token.kind === "word" ? [nameOf(token)] : []));
  if (!["select", "with", "insert", "update", "delete", "merge"].some((word) => words.includes(word))) return [];
  return shapes.flatMap(({ table, columns }) =>
    (columns ?? []).filter((name) => words.includes(name)).map((name) => `${display(table)}.${name}`),
  );
}

/** One for each distinct statement. */
export async function judgeRuns(
  q: Queryable,
  runs: readonly Run[],
  shapes: readonly OldShape[],
): Promise<SessionUse[]> {
  const counted = new Map<string, Run & { readonly calls: number; readonly isTopLevel: true }>();
  for (const run of new Map(runs.map((each) => [each.id, each])).values()) {
    const query = withoutValues(run.query);
    const text = `${run.role}:${query}`;
    counted.set(text, { ...run, query, calls: (counted.get(text)?.calls ?? 0) + 1, isTopLevel: true });
  }
  const statements = [...counted.values()];
  const judgements = await judgeStatements(q, statements, shapes);
  return statements.map(({ key, role, query, isCut, calls }, at) => {
    const { uses = [], stars = [], doubt } = judgements[at] ?? {};
    const named = isCut || doubt ? wordsUsed(query, shapes) : uses;
    const takesAll = !isCut && stars.length > 0 && named.length === 0;
    return { key, role, query, calls, uses: named.filter(isScaffolding), takesAll };
  });
}
