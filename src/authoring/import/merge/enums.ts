// Prisma and TypeORM change an enum's labels by making a new type, moving every column to it, and trading the names.
import type { Node } from "libpg-query";
import { findNodes, namesOf } from "../../../postgres/sql/parser.js";
import type { Piece } from "../piece.js";
import { isA, joined, type PieceOf, sameColumn } from "./gather.js";

function typeRenameOf({ statements: [first] }: Piece): { from: string; to: string } | undefined {
  const rename = first && "RenameStmt" in first.node ? first.node.RenameStmt : undefined;
  if (rename?.renameType !== "OBJECT_TYPE") return undefined;
  return { from: findNodes(rename.object, "String").at(-1)?.sval ?? "", to: rename.newname ?? "" };
}

/** Whether it is `USING column::text::type`, and nothing more. */
function movesTo(piece: Piece, type: string): piece is PieceOf<"changeColumnType"> {
  if (!isA(piece, "changeColumnType")) return false;
  const steps: string[] = [];
  let value: Node | undefined = findNodes(piece.statements, "ColumnDef")[0]?.raw_default;
  for (; value && "TypeCast" in value; value = value.TypeCast.arg)
    steps.push(namesOf(value.TypeCast.typeName?.names).at(-1) ?? "");
  const column = value && "ColumnRef" in value ? namesOf(value.ColumnRef.fields).at(-1) : undefined;
  return column === piece.change.column && steps.length === 2 && steps[0] === type && steps[1] === "text";
}

/** Follows the names of the old type and the new one, until the old is gone and the new has its name. */
function danceAt(pieces: readonly Piece[], start: number): Piece[] | undefined {
  const first = pieces[start];
  const opening = first && typeRenameOf(first);
  const made = pieces[start + (opening ? 1 : 0)];
  if (!isA(made, "createEnum") || (opening && opening.from !== made.change.name)) return undefined;
  let [original, old, fresh, dropped] = [opening?.from, opening?.to, made.change.name, false];
  for (let at = pieces.indexOf(made, start) + 1; ; at++) {
    if (dropped && fresh === original) return pieces.slice(start, at);
    const piece = pieces[at];
    if (!piece) return undefined;
    const rename = typeRenameOf(piece);
    const { change } = piece;
    if (rename?.from === fresh) fresh = rename.to;
    else if (rename && !dropped && rename.from === (old ?? rename.from))
      [original, old] = [original ?? rename.from, rename.to];
    else if (change?.op === "dropEnum" && !piece.why && !dropped && change.name === (old ?? change.name))
      [original, dropped] = [original ?? change.name, true];
    else if (!movesTo(piece, fresh) && !(isA(piece, "setDefault") && !piece.change.default?.includes("::")))
      return undefined;
  }
}

export function mergeEnums(pieces: Piece[]): void {
  for (let at = 0; at < pieces.length; at++) {
    const members = danceAt(pieces, at);
    const made = members?.find((each) => isA(each, "createEnum"))?.change;
    if (!members || !made) continue;
    const moves = members.filter((each) => isA(each, "changeColumnType"));
    const defaults = members.filter((each) => isA(each, "setDefault"));
    if (!defaults.every(({ change }) => moves.some((move) => sameColumn(move.change, change)))) continue;
    const name =
      members.map(typeRenameOf).findLast((rename) => rename?.from === made.name && members[0]?.change === made)?.to ??
      made.name;
    const merged = joined(members, { op: "setEnumValues", schema: made.schema, name, values: made.values });
    // The change has the type's name throughout, so it is no obstacle to those on other columns.
    const objectsUsed = [
      ...merged.objectsUsed.filter(({ path }) => path.length > 1),
      { path: ["any", "labels"], write: true },
    ];
    pieces.splice(at, members.length, { ...merged, objectsUsed }, ...defaults);
  }
}
