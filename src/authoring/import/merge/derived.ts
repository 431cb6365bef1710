// Add a column, UPDATE it, and perhaps drop what it was made from: one change, which keeps both shapes in step.
import type { ChangeOf } from "../../../plan/change-schema.js";
import { findNodes, namesOf } from "../../../postgres/sql/parser.js";
import { ident } from "../../../postgres/sql/quote.js";
import { columnsIn } from "../convert/alter-table.js";
import { isSerial } from "../convert/column.js";
import type { Piece } from "../piece.js";
import { statementOf } from "../words.js";
import { gather, isA, joined, type PieceOf, sameColumn, sameTable } from "./gather.js";

const UNREPEATABLE = /^(now|\w+_timestamp|timeofday|age|random|nextval|setval|gen_\w+|uuid_generate_\w+|uuidv\d)$/;

const repeatable = new WeakMap<Piece, boolean>();

/** Verification computes a value again, and compares. */
export function isRepeatable(piece: Piece): boolean {
  const { statements } = piece;
  const known = repeatable.get(piece);
  if (known !== undefined) return known;
  const calls = findNodes(statements, "FuncCall").map(({ funcname }) => namesOf(funcname).at(-1) ?? "");
  const found =
    findNodes(statements, "SQLValueFunction").length === 0 && !calls.some((name) => UNREPEATABLE.test(name));
  repeatable.set(piece, found);
  return found;
}

/** The column, if the UPDATE's whole condition is that it is null. */
export function nullTestOf({ statements }: Piece): string | undefined {
  const where = findNodes(statements, "UpdateStmt")[0]?.whereClause;
  const test = where && "NullTest" in where ? where.NullTest : undefined;
  return test?.nulltesttype === "IS_NULL" && test.arg && "ColumnRef" in test.arg ? columnsIn(test)[0] : undefined;
}

const treeOf = (expression: string): unknown => statementOf(`select (${expression}\n)`).node;

/** An assignment casts by itself, but the arms of a CASE must agree. Text is cast without its length, which would cut it. */
export function asArm(value: string, type: string): string {
  const isText = /^(text|varchar|character varying|char|character)\b[^[]*$/i.test(type);
  const constant = findNodes(treeOf(value), "ResTarget")[0]?.val;
  const given = constant && "A_Const" in constant ? constant.A_Const : undefined;
  const isNumber = /^(small|big)?int|^(numeric|decimal|real|double)/i.test(type);
  if (given && (given.isnull || given.boolval || (given.sval ? isText : isNumber))) return value;
  return `${given?.sval || /^"?\w+"?$/.test(value) ? value : `(${value})`}::${isText ? "text" : type}`;
}

/** What the UPDATEs leave in a new column. The last that matches a row wins. */
function upOf(
  column: ChangeOf<"addColumn">,
  updates: readonly PieceOf<"backfill">[],
  fresh: readonly string[],
): string | undefined {
  let arms: (readonly [where: string, value: string])[] = [];
  let otherwise = column.default;
  for (const update of updates) {
    const { set = {}, where: given } = update.change;
    const value = Object.hasOwn(set, column.column) ? set[column.column] : undefined;
    if (value === undefined) continue;
    const isEmpty = arms.length === 0 && otherwise === undefined;
    const where = isEmpty && nullTestOf(update) === column.column ? undefined : given;
    if ([value, where ?? "true"].some((sql) => columnsIn(treeOf(sql)).some((name) => fresh.includes(name))))
      return undefined;
    if (where === undefined) [arms, otherwise] = [[], value];
    else arms.unshift([where, value]);
  }
  if (arms.length === 0) return otherwise;
  if (/\bcollate\b/i.test(column.type)) return undefined;
  const isLone = arms.length === 1 && otherwise === undefined;
  const arm = (value: string): string =>
    isLone && columnsIn(treeOf(value)).length > 0 ? value : asArm(value, column.type);
  const cases = arms.map(([where, value]) => `when ${where} then ${arm(value)}`);
  return `case ${cases.join(" ")}${otherwise === undefined ? "" : ` else ${arm(otherwise)}`} end`;
}

const targetsOf = ({ change }: PieceOf<"backfill">): string[] => Object.keys(change.set ?? {});

/** The new columns that are filled together with `first`, or from the same old ones, and their UPDATEs. */
function familyOf(
  pieces: readonly Piece[],
  first: PieceOf<"addColumn">,
): { adds: PieceOf<"addColumn">[]; updates: PieceOf<"backfill">[] } {
  const adds = pieces.filter(
    (each): each is PieceOf<"addColumn"> =>
      isA(each, "addColumn") &&
      sameTable(each.change, first.change) &&
      each.change.up === undefined &&
      !isSerial(each.change.type) &&
      isRepeatable(each),
  );
  const candidates = pieces.filter(
    (each, at): each is PieceOf<"backfill"> =>
      isA(each, "backfill") &&
      sameTable(each.change, first.change) &&
      each.change.from === undefined &&
      isRepeatable(each) &&
      targetsOf(each).every((name) => adds.some((add) => add.change.column === name && pieces.indexOf(add) < at)),
  );
  const dropped = pieces.flatMap((each) =>
    isA(each, "dropColumn") && sameTable(each.change, first.change) ? [each.change.column] : [],
  );
  const linksOf = (update: PieceOf<"backfill">): string[] => [
    ...targetsOf(update),
    ...columnsIn(update.statements).filter((name) => dropped.includes(name)),
  ];
  const linked = new Set([first.change.column]);
  const all = candidates.map(linksOf);
  for (const name of linked)
    for (const links of all) if (links.includes(name)) for (const each of links) linked.add(each);
  const updates = candidates.filter((each) => targetsOf(each).some((name) => linked.has(name)));
  return { adds: adds.filter(({ change }) => updates.flatMap(targetsOf).includes(change.column)), updates };
}

function merge(pieces: Piece[], first: PieceOf<"addColumn">, losesColumns: ReadonlySet<string>): void {
  const { adds, updates } = familyOf(pieces, first);
  const lastUpdate = updates.at(-1);
  if (!lastUpdate || !adds.includes(first)) return;
  const fresh = pieces.flatMap((each) =>
    each.change?.op === "addColumn" && sameTable(each.change, first.change) ? [each.change.column] : [],
  );
  const ups = adds.map(({ change }) => upOf(change, updates, fresh));
  if (ups.includes(undefined)) return;
  // A trigger would go on reading another table's column after it is hidden.
  const sources = findNodes(
    updates.map(({ statements }) => statements),
    "RangeVar",
  ).map(({ relname }) => relname);
  if (sources.some((name = "") => losesColumns.has(name) || name === first.change.table)) return;
  const rest = pieces.slice(pieces.indexOf(first));
  const reads = columnsIn(updates.map(({ statements }) => statements)).filter((name) => !fresh.includes(name));
  const drops = rest.filter(
    (each): each is PieceOf<"dropColumn"> =>
      isA(each, "dropColumn") && sameTable(each.change, first.change) && reads.includes(each.change.column),
  );
  const later = pieces.slice(pieces.indexOf(lastUpdate));
  const traits = later.filter(
    (each) =>
      (isA(each, "setNotNull") || isA(each, "setDefault")) &&
      adds.some(({ change }) => sameColumn(change, each.change)),
  );
  const { schema, table } = first.change;
  // A fill writes every row that gets a value, and the default is one.
  const isWider = adds.some(({ change }, at) => change.default !== undefined && ups[at]?.startsWith("case when "));
  const update = isWider ? "wider" : "exact";

  const attempt = (remove: readonly PieceOf<"dropColumn">[], folded: readonly Piece[]): boolean => {
    const add = adds.map(({ change }, at) => {
      const own = folded.filter(
        (each) => each.change && "column" in each.change && each.change.column === change.column,
      );
      const reset = own.findLast((each) => isA(each, "setDefault"))?.change;
      return {
        column: change.column,
        type: change.type,
        nullable: own.some((each) => isA(each, "setNotNull")) ? false : change.nullable,
        default: reset ? (reset.default ?? undefined) : change.default,
        up: ups[at] ?? "",
      };
    });
    const members = pieces.filter((each) =>
      [adds, updates, folded, remove].some((group: readonly Piece[]) => group.includes(each)),
    );
    const [only, ...others] = add;
    const removed = remove.map(({ change: { column } }) => ({ column }));
    if (remove.length > 0)
      return gather(pieces, members, {
        ...joined(members, { op: "replaceColumns", schema, table, add, remove: removed }),
        update,
      });
    if (!only) return false;
    const merged = joined(members, { op: "addColumn", schema, table, ...only });
    const more = others.map((shape) => ({ op: "addColumn", schema, table, ...shape }) as const);
    const echoes = updates.map((each) => ({
      ...each.change,
      set: Object.fromEntries(targetsOf(each).map((name) => [name, ident(name)])),
      where: fresh.includes(nullTestOf(each) ?? "") ? undefined : each.change.where,
    }));
    // No constraint or index that is dropped can be on a new column.
    const objectsUsed = merged.objectsUsed.filter(({ path }) => path[2] !== "rules" && path[1] !== "indexes");
    return gather(pieces, members, { ...merged, more, echoes, objectsUsed });
  };
  for (const [remove, folded] of [
    [drops, traits],
    [drops, []],
    [[], traits],
    [[], []],
  ] as const)
    if (attempt(remove, folded)) return;
}

/** `losesColumns` are the tables from which the migration drops a column. */
export function mergeDerived(pieces: Piece[], losesColumns: ReadonlySet<string>): void {
  const updated = new Set(pieces.flatMap((each) => (isA(each, "backfill") ? targetsOf(each) : [])));
  for (const piece of [...pieces])
    if (isA(piece, "addColumn") && updated.has(piece.change.column) && pieces.includes(piece))
      merge(pieces, piece, losesColumns);
}
