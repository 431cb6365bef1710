// A generator that cannot tell a rename from a replacement writes a drop and an add, and the values are lost.
import type { Change, ChangeOf } from "../../plan/change-schema.js";
import { findNodes } from "../../postgres/sql/parser.js";
import { relationsIn } from "../../postgres/sql/statements.js";
import { columnsIn } from "./convert/alter-table.js";
import { grouped } from "./lists.js";
import { changesRows } from "./objects-used.js";
import type { Piece } from "./piece.js";
import type { ImportNote } from "./reports.js";

const plain = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/** Among more than this, a likeness of names says nothing. */
const MOST_GUESSES = 50;

/** The one that has the most in common with `name`, or the only one. */
function likeliest(name: string, candidates: readonly string[]): string | undefined {
  if (candidates.length > MOST_GUESSES) return undefined;
  const old = plain(name);
  const alike =
    candidates.find((each) => plain(each) === old) ??
    candidates.find((each) => plain(each).includes(old) || old.includes(plain(each)));
  return alike ?? (candidates.length === 1 ? candidates[0] : undefined);
}

/** What the statements that write rows read and set, for each table that they name. */
type Copies = Map<string, { readonly reads: Set<string>; readonly fills: Set<string | undefined> }>;

function copiesIn(pieces: readonly Piece[]): Copies {
  const copies: Copies = new Map();
  for (const { node } of pieces.flatMap(({ statements }) => statements)) {
    if (!changesRows(node)) continue;
    const [reads, fills] = [columnsIn(node), findNodes(node, "ResTarget")];
    for (const table of new Set(relationsIn(node).map(({ name }) => name))) {
      const known = copies.get(table) ?? { reads: new Set(), fills: new Set() };
      for (const column of reads) known.reads.add(column);
      for (const { name } of fills) known.fills.add(name);
      copies.set(table, known);
    }
  }
  return copies;
}

/** `changes` are those of one table. */
function columnLosses(changes: readonly ChangeOf<"addColumn" | "dropColumn">[], copies: Copies): [Change, string][] {
  const { reads, fills } = copies.get(changes[0]?.table ?? "") ?? {};
  const drops = changes.filter(({ op }) => op === "dropColumn");
  const dropped = new Set(drops.map(({ column }) => column));
  const added = new Set(changes.flatMap(({ op, column }) => (op === "addColumn" ? column : [])));
  const empty = [...added].filter((name) => !fills?.has(name) && !dropped.has(name));
  return drops.flatMap((drop): [Change, string][] => {
    const label = `${drop.table}.${drop.column}`;
    if (reads?.has(drop.column) || (!added.has(drop.column) && empty.length === 0)) return [];
    const guess = likeliest(drop.column, empty) ?? empty.slice(0, MOST_GUESSES).join(" or ");
    const message = added.has(drop.column)
      ? `Data loss: ${label} is dropped and added again, which empties it. To keep its values, use \`changeColumnType\` in place of both.`
      : `Data loss: dropping ${label} and adding ${guess} looks like a rename, but no value is copied. To keep the values, use \`renameColumn\` in place of both.`;
    return [[drop, message]];
  });
}

function tableLosses(pieces: readonly Piece[], copies: Copies): [Change, string][] {
  const made = pieces.flatMap(({ statements }) =>
    statements.flatMap(({ node }) => ("CreateStmt" in node ? (node.CreateStmt.relation?.relname ?? "") : [])),
  );
  const names = new Set(made);
  return pieces.flatMap(({ change: drop }): [Change, string][] => {
    if (drop?.op !== "dropTable" || copies.has(drop.table)) return [];
    if (names.has(drop.table))
      return [[drop, `Data loss: ${drop.table} is dropped and created again, which empties it.`]];
    const guess = likeliest(drop.table, made);
    const message = `Data loss: dropping ${drop.table} and creating ${guess} looks like a rename, but no row is copied. To keep the rows, use \`renameTable\` in place of both.`;
    return guess ? [[drop, message]] : [];
  });
}

export function lossesOf(pieces: readonly Piece[]): ImportNote[] {
  if (!pieces.some(({ change }) => change?.op === "dropColumn" || change?.op === "dropTable")) return [];
  const copies = copiesIn(pieces);
  const onColumns = pieces.flatMap(({ change }) =>
    change?.op === "addColumn" || change?.op === "dropColumn" ? change : [],
  );
  const tables = grouped(onColumns, ({ schema = "public", table }) => `${schema}\0${table}`);
  const messages = new Map([
    ...[...tables.values()].flatMap((changes) => columnLosses(changes, copies)),
    ...tableLosses(pieces, copies),
  ]);
  return pieces.flatMap(({ change, origins }): ImportNote[] => {
    const message = change && messages.get(change);
    return message ? [{ line: origins[0]?.line ?? 0, kind: "data-loss", message }] : [];
  });
}
