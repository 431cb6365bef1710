// A generator that cannot tell a rename from a replacement writes a drop and an add, and the values are lost.
import type { ChangeOf } from "../../plan/change-schema.js";
import { findNodes } from "../../postgres/sql/parser.js";
import { relationsIn } from "../../postgres/sql/statements.js";
import { columnsIn } from "./convert/alter-table.js";
import { sameTable } from "./merge/gather.js";
import { changesRows } from "./objects-used.js";
import type { Piece } from "./piece.js";
import type { ImportNote } from "./reports.js";

const plain = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/** The one that has the most in common with `name`, or the only one. */
function likeliest(name: string, candidates: readonly string[], alone: boolean): string | undefined {
  const old = plain(name);
  const alike =
    candidates.find((each) => plain(each) === old) ??
    candidates.find((each) => plain(each).includes(old) || old.includes(plain(each)));
  return alike ?? (alone ? candidates[0] : undefined);
}

function columnLoss(
  drop: ChangeOf<"dropColumn">,
  pieces: readonly Piece[],
  copies: readonly Piece[],
): string | undefined {
  const mine = copies.filter(({ statements }) =>
    statements.some(({ node }) => relationsIn(node).some(({ name }) => name === drop.table)),
  );
  if (columnsIn(mine.map(({ statements }) => statements)).includes(drop.column)) return undefined;
  const columns = (op: "addColumn" | "dropColumn"): string[] =>
    pieces.flatMap(({ change }) => (change?.op === op && sameTable(change, drop) ? [change.column] : []));
  const label = `${drop.table}.${drop.column}`;
  if (columns("addColumn").includes(drop.column))
    return `Data loss: ${label} is dropped and added again, which empties it. To keep its values, use \`changeColumnType\` in place of both.`;
  const filled = findNodes(
    mine.map(({ statements }) => statements),
    "ResTarget",
  ).map(({ name }) => name);
  const added = columns("addColumn").filter((name) => !filled.includes(name) && !columns("dropColumn").includes(name));
  if (added.length === 0) return undefined;
  const guess = likeliest(drop.column, added, added.length === 1) ?? added.join(" or ");
  return `Data loss: dropping ${label} and adding ${guess} looks like a rename, but no value is copied. To keep the values, use \`renameColumn\` in place of both.`;
}

function tableLoss(
  drop: ChangeOf<"dropTable">,
  pieces: readonly Piece[],
  copies: readonly Piece[],
): string | undefined {
  const nodes = (some: readonly Piece[]) => some.flatMap(({ statements }) => statements.map(({ node }) => node));
  if (
    nodes(copies)
      .flatMap(relationsIn)
      .some(({ name }) => name === drop.table)
  )
    return undefined;
  const made = findNodes(nodes(pieces), "CreateStmt").map(({ relation }) => relation?.relname ?? "");
  const guess = likeliest(drop.table, made, made.length === 1);
  if (guess === drop.table) return `Data loss: ${guess} is dropped and created again, which empties it.`;
  return (
    guess &&
    `Data loss: dropping ${drop.table} and creating ${guess} looks like a rename, but no row is copied. To keep the rows, use \`renameTable\` in place of both.`
  );
}

export function lossesOf(pieces: readonly Piece[]): ImportNote[] {
  const copies = pieces.filter(({ statements }) => statements.some(({ node }) => changesRows(node)));
  return pieces.flatMap(({ change, origins }): ImportNote[] => {
    const message =
      change?.op === "dropColumn"
        ? columnLoss(change, pieces, copies)
        : change?.op === "dropTable"
          ? tableLoss(change, pieces, copies)
          : undefined;
    return message ? [{ line: origins[0]?.line ?? 0, kind: "data-loss", message }] : [];
  });
}
