// An UPDATE fires its table's triggers, and the fill that stands for it does not.
import { isOnRows } from "../../plan/change-schema.js";
import { fills } from "./order.js";
import type { Piece } from "./piece.js";
import type { Placed } from "./schedule.js";

/** A `fill` follows its backfill, and finds nothing left to write. */
const isSilent = (piece: Piece): boolean =>
  fills(piece) && piece.update !== "exact" && piece.change?.op !== "setNotNull";

const UNFIRED =
  "The plan fills these rows without the table's triggers, which the UPDATE would fire. If they matter, make this a `backfill`.";
const ECHO =
  "This backfill changes no value. It fires the table's triggers, as the UPDATE would, so remove it if there are none.";

/** An echo waits for its column's fill, and would make every backfill after it wait too. So it comes after those. */
function withEchoes(placed: readonly Placed[]): Placed[] {
  const last = placed.findLastIndex((each) => "change" in each && isOnRows(each.change));
  const waiting = new Map<string, Placed[]>();
  const release = (table: string): Placed[] => waiting.get(table)?.splice(0) ?? [];
  return placed.flatMap((each, at) => {
    const change = "change" in each ? each.change : undefined;
    const { origins, statements, objectsUsed, settings, bound, echoes = [] } = each.piece;
    const before = change?.op === "dropColumn" || change?.op === "replaceColumns" ? release(change.table) : [];
    for (const echo of change ? echoes : []) {
      const piece = { origins, statements, objectsUsed, settings, bound, advice: ECHO };
      waiting.set(echo.table, [...release(echo.table), { piece, change: echo }]);
    }
    const after = at >= last ? [...waiting.values()].flat() : [];
    if (at >= last) waiting.clear();
    return [...before, each, ...after];
  });
}

/** A plan's fills either all fire the tables' triggers, or none does. */
export function settleTriggers(placed: readonly Placed[]): { placed: Placed[]; firesTriggers: boolean } {
  const filling = placed.filter((each) => "change" in each && fills(each.piece)).map(({ piece }) => piece);
  const firesTriggers = filling.some(({ update }) => update) && !filling.some(isSilent);
  const advised = placed.map((each) => {
    if (firesTriggers || !each.piece.update) return each;
    return { ...each, piece: { ...each.piece, advice: [each.piece.advice, UNFIRED].filter(Boolean).join(" ") } };
  });
  return { placed: withEchoes(advised), firesTriggers };
}
