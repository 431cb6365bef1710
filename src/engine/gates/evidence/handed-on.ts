// pg_stat_statements knows a column by its number, and keeps the first text that it saw. So once a shadow has taken
// the name `id`, an earlier entry that says `id` counts the calls of a statement that names the hidden column.
import type { OldShape } from "../../../plan/step.js";
import type { Queryable } from "../../../postgres/connection/session.js";
import { digest } from "../../../postgres/sql/names.js";
import { nameOf, scan } from "../../../postgres/sql/parser.js";
import type { Entry } from "./sample.js";
import { judgeStatements } from "./statements.js";

/** For each entry from before the switch, the columns that it uses whose names were handed on. */
export type HandedOn = Readonly<Record<string, readonly string[]>>;

/** Such statements are known by their text, and so follow the name. */
const UTILITIES = ["copy", "declare", "explain", "create"];

function isUtility(query: string): boolean {
  const first = scan(query).find(({ kind }) => kind === "word");
  return first !== undefined && UTILITIES.includes(nameOf(first));
}

/** An entry that was made anew has a text of today's names, and is not found. */
export const hiddenUses = (noted: HandedOn, key: string, query: string): readonly string[] =>
  noted[digest(key, query)] ?? [];

export async function findHandedOn(
  q: Queryable,
  entries: readonly Entry[],
  shapes: readonly OldShape[],
): Promise<HandedOn> {
  const wanted = shapes.flatMap(({ handedOn = [], ...shape }) =>
    handedOn.length > 0 ? [{ ...shape, columns: handedOn }] : [],
  );
  if (wanted.length === 0) return {};
  const readable = entries.flatMap(({ query, ...entry }) => (query === null ? [] : [{ ...entry, query }]));
  const judgements = await judgeStatements(q, readable, wanted);
  return Object.fromEntries(
    readable.flatMap(({ key, query }, at) => {
      const uses = judgements[at]?.uses ?? [];
      return uses.length > 0 && !isUtility(query) ? [[digest(key, query), uses]] : [];
    }),
  );
}
