import type { Change, ChangeOf } from "../../../plan/change-schema.js";
import { collide, distinct } from "../objects-used.js";
import type { Piece } from "../piece.js";

export type PieceOf<Op extends Change["op"]> = Piece & { readonly change: ChangeOf<Op> };

/** A piece that is exactly this kind of change, whatever the database holds. */
export function isA<Op extends Change["op"]>(piece: Piece | undefined, op: Op): piece is PieceOf<Op> {
  const change = piece?.change;
  if (change?.op !== op || piece?.why !== undefined) return false;
  return !("ifExists" in change && change.ifExists) && !("ifNotExists" in change && change.ifNotExists);
}

type OnTable = { readonly schema?: string | undefined; readonly table: string };

export const sameTable = (one: OnTable, other: OnTable): boolean =>
  one.table === other.table && (one.schema ?? "public") === (other.schema ?? "public");

export const sameColumn = (one: OnTable & { column: string }, other: OnTable & { column: string }): boolean =>
  one.column === other.column && sameTable(one, other);

export function joined(members: readonly Piece[], change: Change | undefined): Piece {
  return {
    change,
    update: members.find(({ update }) => update)?.update,
    origins: [...new Set(members.flatMap(({ origins }) => origins))],
    statements: members.flatMap(({ statements }) => statements),
    objectsUsed: distinct(members.flatMap(({ objectsUsed }) => objectsUsed)),
    settings: members[0]?.settings ?? [],
    bound: members[0]?.bound ?? false,
  };
}

/** Puts one piece in place of several, if those between them can each go before it or after it. */
export function gather(pieces: Piece[], members: readonly Piece[], merged: Piece): boolean {
  const places = members.map((each) => pieces.indexOf(each));
  const [from, to] = [Math.min(...places), Math.max(...places) + 1];
  const [before, after, passed]: [Piece[], Piece[], Piece[]] = [[], [], []];
  const meet = (earlier: readonly Piece[], later: Piece): boolean =>
    earlier.some(({ objectsUsed }) => collide(objectsUsed, later.objectsUsed));
  for (const piece of pieces.slice(from, to)) {
    if (members.includes(piece)) {
      if (meet(after, piece)) return false;
      passed.push(piece);
    } else (meet([...passed, ...after], piece) ? after : before).push(piece);
  }
  pieces.splice(from, to - from, ...before, merged, ...after);
  return true;
}

const STRETCH = 150;

/** Statements that make one change stand close together. Looking no further keeps the work linear. */
export function inStretches(pieces: readonly Piece[], merge: (stretch: Piece[]) => void): Piece[] {
  const stretches: Piece[][] = [[]];
  for (const piece of pieces) {
    const last = stretches.at(-1) ?? [];
    const startsAnew = piece.change?.op === "addColumn" && last.at(-1)?.change?.op !== "addColumn";
    if (last.length >= (startsAnew ? STRETCH : 2 * STRETCH)) stretches.push([piece]);
    else last.push(piece);
  }
  for (const stretch of stretches) merge(stretch);
  return stretches.flat();
}
