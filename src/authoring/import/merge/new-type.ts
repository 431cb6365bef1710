// Add a column, UPDATE it, drop the old one and take its name: a change of type, written out by hand.
import type { Change, ChangeOf } from "../../../plan/change-schema.js";
import { dottedNameRange, findNodes, nameOf, namesOf, scan, splice } from "../../../postgres/sql/parser.js";
import { ident } from "../../../postgres/sql/quote.js";
import { columnsIn } from "../convert/alter-table.js";
import type { Piece } from "../piece.js";
import { statementOf } from "../words.js";
import { asArm, isRepeatable } from "./derived.js";
import { gather, isA, joined, type PieceOf, sameColumn, sameTable } from "./gather.js";

/** `sql` takes the place of a column in an expression that has no subquery. */
function substituted(expression: string, column: string, sql: string): string {
  const [head, tokens] = ["select ", scan(`select ${expression}`)];
  const uses = findNodes(statementOf(head + expression).node, "ColumnRef").flatMap(({ fields = [], location = 0 }) =>
    namesOf(fields).at(-1) === column ? [{ ...dottedNameRange(tokens, location, fields.length), text: sql }] : [],
  );
  return splice(head + expression, uses).slice(head.length);
}

/** The SQL loses the old column's indexes and constraints. Those that it makes again must first give up their names. */
function namesakes(
  later: readonly Piece[],
  place: Pick<ChangeOf<"dropColumn">, "schema" | "table" | "column">,
): Change[] {
  const { schema, table, column } = place;
  return later.flatMap(({ change, objectsUsed }): Change[] => {
    if (change?.op !== "createIndex" && change?.op !== "addConstraint") return [];
    if (!sameTable(change, place) || !objectsUsed.some(({ path }) => path[1] === table && path[3] === column))
      return [];
    const op = change.op === "createIndex" ? "dropIndex" : "dropConstraint";
    return [{ op, schema, table, name: change.name, ifExists: true }];
  });
}

const hasSubquery = ({ statements }: Piece): boolean => findNodes(statements, "SubLink").length > 0;

function merge(pieces: Piece[], replacement: PieceOf<"replaceColumns">): void {
  const { schema, table, add, remove } = replacement.change;
  const [[added], [removed]] = [add, remove];
  if (!added || !removed || add.length + remove.length > 2 || hasSubquery(replacement)) return;
  const at = pieces.indexOf(replacement);
  const isRename = (piece: Piece, from: string, to: string): boolean =>
    isA(piece, "renameColumn") &&
    sameTable(piece.change, replacement.change) &&
    piece.change.from === from &&
    piece.change.to === to;
  // The old column may also step aside first.
  const before = pieces.slice(0, at).findLast((piece) => isRename(piece, added.column, removed.column));
  const rename = before ?? pieces.slice(at).find((piece) => isRename(piece, added.column, removed.column));
  if (!rename) return;
  const place = { schema, table, column: before ? added.column : removed.column };
  const later = pieces.slice(Math.max(at, pieces.indexOf(rename)) + 1);
  if (later.some(({ change }) => change?.op === "addConstraint" && sameTable(change, place) && change.primaryKey))
    return;
  const up = before ? substituted(added.up, removed.column, ident(place.column)) : added.up;
  const [only, ...others] = scan(up);
  const isPlain = only !== undefined && others.length === 0 && nameOf(only) === place.column;
  const isRequiredLater = later.some((piece) => isA(piece, "setNotNull") && sameColumn(piece.change, place));
  const isRequired = added.nullable === false;
  const members = before ? [rename, replacement] : [replacement, rename];
  const change = {
    op: "changeColumnType",
    ...place,
    type: added.type,
    up: isPlain ? undefined : up,
    default: added.default ?? null,
    keepIndexes: false,
  } as const;
  gather(pieces, members, {
    ...joined(members, change),
    first: [
      ...namesakes(later, place),
      ...(isRequired || isRequiredLater ? [] : [{ op: "dropNotNull", ...place } as const]),
    ],
    more: isRequired ? [{ op: "setNotNull", ...place }] : [],
  });
}

/** A backfill cannot write a column that the plan converts, so the conversion does its work. */
function takeInUpdate(pieces: Piece[], update: PieceOf<"backfill">): void {
  const { set = {}, from, where } = update.change;
  const [[column, value] = ["", ""], ...others] = Object.entries(set);
  if (others.length > 0 || from !== undefined) return;
  const place = { ...update.change, column };
  const retype = pieces
    .slice(0, pieces.indexOf(update))
    .findLast(
      (each): each is PieceOf<"changeColumnType"> => isA(each, "changeColumnType") && sameColumn(each.change, place),
    );
  if (!retype || !isRepeatable(update) || hasSubquery(update) || /\bcollate\b/i.test(retype.change.type)) return;
  const { type, up = ident(column) } = retype.change;
  // Each further UPDATE would repeat all the earlier ones inside itself.
  if (up.length > LONGEST_UP || columnsIn(update.statements).some((name) => name !== column)) return;
  const old = asArm(up, type);
  const fresh = asArm(substituted(value, column, `(${old})`), type);
  const whole =
    where === undefined ? fresh : `case when ${substituted(where, column, `(${old})`)} then ${fresh} else ${old} end`;
  const members = [retype, update];
  gather(pieces, members, { ...retype, ...joined(members, { ...retype.change, up: whole }), update: "wider" });
}

const LONGEST_UP = 2000;

export function mergeNewTypes(pieces: Piece[]): void {
  for (const piece of [...pieces]) if (isA(piece, "replaceColumns")) merge(pieces, piece);
  if (!pieces.some((piece) => isA(piece, "changeColumnType"))) return;
  for (const piece of [...pieces]) if (isA(piece, "backfill")) takeInUpdate(pieces, piece);
}
