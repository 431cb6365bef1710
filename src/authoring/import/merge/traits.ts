// Statements on one column that a single change says better.
import { findNodes } from "../../../postgres/sql/parser.js";
import { columnsIn } from "../convert/alter-table.js";
import type { Piece } from "../piece.js";
import { isRepeatable, nullTestOf } from "./derived.js";
import { gather, isA, joined, type PieceOf, sameColumn, sameTable } from "./gather.js";

/** Of a column's defaults only the last counts. One that is dropped for a new type goes into that change. */
export function mergeDefaults(pieces: Piece[]): void {
  for (const piece of [...pieces]) {
    if (!isA(piece, "setDefault") && !isA(piece, "changeColumnType")) continue;
    const previous = pieces
      .slice(0, pieces.indexOf(piece))
      .findLast(
        (each) => (isA(each, "setDefault") || isA(each, "changeColumnType")) && sameColumn(each.change, piece.change),
      ) as PieceOf<"setDefault" | "changeColumnType"> | undefined;
    if (!previous) continue;
    const members = [previous, piece];
    const { first, more, advice } = previous;
    if (piece.change.op === "setDefault")
      gather(pieces, members, {
        ...joined(members, { ...previous.change, default: piece.change.default }),
        first,
        more,
        advice,
      });
    else if (previous.change.op === "setDefault" && previous.change.default === null)
      gather(pieces, members, {
        ...piece,
        ...joined(members, { ...piece.change, default: piece.change.default ?? null }),
      });
  }
}

/** An UPDATE of a column's nulls, and then SET NOT NULL. A `fill` mends what the old release writes after the backfill. */
export function mergeFills(pieces: Piece[]): void {
  for (const piece of [...pieces]) {
    if (!isA(piece, "setNotNull")) continue;
    const { change } = piece;
    const earlier = pieces.slice(0, pieces.indexOf(piece));
    const update = earlier.findLast(
      (each) =>
        isA(each, "backfill") && sameTable(each.change, change) && Object.hasOwn(each.change.set ?? {}, change.column),
    );
    if (!isA(update, "backfill") || update.change.from !== undefined || !isRepeatable(update)) continue;
    const isNew = earlier.some((each) => isA(each, "addColumn") && sameColumn(each.change, change));
    const coversNulls = nullTestOf(update) === change.column || (isNew && update.change.where === undefined);
    if (!coversNulls || findNodes(update.statements, "SubLink").length > 0) continue;
    const fill = update.change.set?.[change.column];
    const reads = columnsIn(update.statements).filter((name) => !(isNew && name === change.column));
    const isSettled = !pieces.some(
      ({ change: other }) =>
        other &&
        other.op !== "setDefault" &&
        other !== change &&
        "column" in other &&
        sameTable(other, change) &&
        reads.includes(other.column),
    );
    if (isSettled) pieces[pieces.indexOf(piece)] = { ...piece, change: { ...change, fill } };
  }
}

/** Sequelize adds a column's unique key just before it sets its type. The other order ends the same, and can be planned. */
export function typesBeforeKeys(pieces: Piece[]): void {
  for (const [at, piece] of pieces.entries()) {
    const key = pieces[at - 1];
    if (isA(piece, "changeColumnType") && isA(key, "addConstraint") && key.change.unique)
      pieces.splice(at - 1, 2, piece, key);
  }
}
