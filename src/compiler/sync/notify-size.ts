// A NOTIFY of 8000 bytes or more fails the write that sends it, and a second copy of a column makes the row longer.

import type { ColumnType, Trigger } from "../../postgres/catalog/model.js";
import { nameOf, scan } from "../../postgres/sql/parser.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";

const LIMIT = 8000;
/** For what a trigger sends beside the row, such as the table's name. */
const ENVELOPE = 200;
/** JSON writes a control character as \u0001. */
const BYTES_PER_CHARACTER = 6;
const SHORT =
  /^(smallint|integer|bigint|boolean|real|double precision|money|oid|uuid|date|inet|cidr|macaddr8?|(time|timestamp|interval)\b[^[]*)$/;

function mostBytes({ base }: ColumnType): number {
  const [, kind, length] = /^(character|character varying|numeric|bit|bit varying)\((\d+)(?:,\d+)?\)$/.exec(base) ?? [];
  if (kind) return Number(length) * (kind.startsWith("character") ? BYTES_PER_CHARACTER : 1) + 3;
  return SHORT.test(base) ? 64 : Number.POSITIVE_INFINITY;
}

function statementsOf(code: string): string[][] {
  const statements: string[][] = [[]];
  try {
    for (const token of scan(code).filter(({ kind }) => kind !== "comment")) {
      const text = token.kind === "word" ? nameOf(token) : token.text;
      const opensBlock =
        ["begin", "then", "else", "loop"].includes(text) && !statements.at(-1)?.slice(1).includes("case");
      if (text === ";" || opensBlock) statements.push([]);
      else statements.at(-1)?.push(text);
    }
  } catch {
    // Not SQL, as in another language's function.
  }
  return statements;
}

const notifies = (word: string): boolean => word === "pg_notify" || /^\W*notify\b/i.test(word);

/** Follows the row from variable to variable, until a statement that notifies, or calls one of `senders`, takes it whole. */
function sendsWholeRow({ routine, definition }: Trigger, senders: readonly string[]): boolean {
  const rows = new Set(["new", "old", ...(definition.match(/(?<= TABLE AS )\w+/g) ?? [])]);
  return statementsOf(routine.body).some((words) => {
    const isWhole = (word: string, at: number): boolean => {
      const [before, after] = [words[at - 1], words[at + 1]];
      if (!rows.has(word) || after?.startsWith("->") || after?.startsWith("#>")) return false;
      if (before === "from")
        return words.slice(0, at).some((each) => each === "*" || each === (after === "as" ? words[at + 2] : after));
      return after !== "." || words[at + 2] === "*";
    };
    if (!words.some(isWhole)) return false;
    if (words.some((word) => notifies(word) || senders.includes(word))) return true;
    const [first, second] = words[0] === "declare" ? words.slice(1) : words;
    const into = words.findIndex((word, at) => word === "into" && words[at - 1] !== "insert");
    const assigned = second === "=" || words.includes(":=") ? first : undefined;
    const target =
      first === "for" ? second : into >= 0 ? words[into + (words[into + 1] === "strict" ? 2 : 1)] : assigned;
    if (target) rows.add(target);
    return false;
  });
}

export function warnOfLongNotify(draft: Draft, table: TableDraft): void {
  if (!table.rules.some(({ kind }) => kind === "mirror" || kind === "replace")) return;
  const isLabel = ({ bare }: ColumnType): boolean => draft.catalog.enums.some(({ spelling }) => spelling === bare);
  const sizes = table.columns.map(
    ({ stored, type }) => Buffer.byteLength(stored) + 6 + (isLabel(type) ? 128 : mostBytes(type)),
  );
  if (sizes.reduce((sum, size) => sum + size, ENVELOPE) < LIMIT) return;
  const senders = table.found.routines
    .filter(({ body }) => statementsOf(body).flat().some(notifies))
    .map(({ name }) => name);
  for (const { name } of table.found.triggers.filter((each) => each.enabled !== "D" && sendsWholeRow(each, senders))) {
    draft.warnings.add(
      `The trigger ${name} sends whole rows of ${table.label} by NOTIFY. Until \`contract\` a row holds both the old and the new columns, and a write fails if that takes it to ${LIMIT} bytes. Make the trigger send the key, or name its columns.`,
    );
  }
}
