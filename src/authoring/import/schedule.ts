// A plan runs by phase, and SQL from top to bottom. This finds a moment for each piece that keeps every order that
// matters. A change that cannot wait for what came before it stays SQL, which can always run last.
import { type Change, isOnRows } from "../../plan/change-schema.js";
import { namesInCode } from "../../postgres/sql/definitions.js";
import { findNodes } from "../../postgres/sql/parser.js";
import { droppedBy } from "../../postgres/sql/statements.js";
import { Earlier, hasSchemas, type Link } from "./earlier.js";
import { changesRows, type ObjectUse } from "./objects-used.js";
import {
  changesCondition,
  dropsRule,
  dropsView,
  fills,
  isHarmlessTo,
  isTried,
  MOMENTS,
  mayFollow,
  momentsOf,
  type Nature,
  natureOf,
  onlyChecks,
} from "./order.js";
import type { Piece } from "./piece.js";

export interface AsSql {
  readonly piece: Piece;
  readonly phase: SqlPhase;
  readonly why: string;
  /** It must commit together with the piece after it. */
  readonly holdsNext?: boolean;
}

export type Placed = { readonly piece: Piece; readonly change: Change } | AsSql;

const SQL_PHASES = ["expand", "backfill", "verify", "contract"] as const;
type SqlPhase = (typeof SQL_PHASES)[number];

interface Entry {
  readonly piece: Piece;
  readonly at: number;
  readonly uses: readonly ObjectUse[];
  readonly natures: readonly Nature[];
  /** All that a later piece asks of it, apart from the outcome. */
  readonly likeness: string;
  /** Whether any later piece shares something with it. */
  followed?: boolean;
  /** These two outlast a pass, and only ever grow. */
  pinned?: string | undefined;
  floor: number;
  /** The outcome of the latest pass. With `why` it is SQL. */
  why?: string | undefined;
  end: number;
  tried: boolean;
  rival: boolean;
}

type Links = readonly Link<Entry>[];

const lineOf = ({ piece }: Entry): number => piece.origins[0]?.line ?? 0;
const has = ({ statements }: Piece, kind: string): boolean => statements.some(({ node }) => kind in node);
const isDrop = ({ piece }: Entry): boolean =>
  !dropsRule(piece.change) && piece.statements.every(({ node }) => "DropStmt" in node);

function entriesOf(pieces: readonly Piece[]): Entry[] {
  // Any word may be the name of an object, but few are of one that the migration writes.
  const written = new Set(
    pieces.flatMap(({ objectsUsed }) =>
      objectsUsed.flatMap(({ path, write }) => (write && path[0] === "object" ? path : [])),
    ),
  );
  return pieces.map((piece, at) => {
    const { change, statements, objectsUsed } = piece;
    const natures = [...new Set(statements.map(({ node }) => natureOf(node)))];
    const traits = ["up", "fill"].filter((key) => change && Reflect.get(change, key) !== undefined);
    const node = statements[0]?.node;
    const kind = node && ("DropStmt" in node ? node.DropStmt.removeType : Object.keys(node)[0]);
    const uses = objectsUsed.filter(({ path }) => path[0] !== "object" || written.has(path[1] ?? ""));
    const likeness = [change?.op, kind, traits, natures].join();
    return { piece, at, uses, natures, likeness, pinned: piece.why, floor: 0, end: 0, tried: false, rival: false };
  });
}

/** Changes that only add to what others wait for have no order among themselves. */
const commute = ({ piece }: Entry, { item, kind, earlier, later }: Link<Entry>): boolean =>
  !!piece.change &&
  !!item.piece.change &&
  earlier.write &&
  later.write &&
  ["columns", "indexes", "freed", "labels"].includes(kind);

/** The earlier piece that keeps this change from being one. */
function obstacle(before: Links, change: Change, start: number): Entry | undefined {
  return before.find((link) => {
    const { piece, why, end, tried, rival, natures } = link.item;
    if (link.kind !== "everything" && changesCondition(change, link)) return true;
    // A foreign key would rely on the key that goes.
    if (why === undefined && rival && link.kind === "keys" && !link.later.write) return true;
    if (why === undefined && piece.change) return !mayFollow(piece.change, change, link);
    if (isOnRows(change) && piece.change && onlyChecks(piece.change, link)) return false;
    if (end > start) return true;
    return !tried && !natures.every((nature) => isHarmlessTo(nature, change, link, end === MOMENTS.expand));
  })?.item;
}

/** As SQL it would take something from the running release, so it waits for the gates. */
function mustWait({ piece, followed }: Entry): boolean {
  const op = piece.change?.op ?? "";
  const drops = piece.statements.some(({ node }) =>
    "DropStmt" in node
      ? node.DropStmt.removeType === "OBJECT_TABLE"
      : "AlterTableStmt" in node && findNodes(node, "AlterTableCmd").some(({ subtype }) => subtype === "AT_DropColumn"),
  );
  return (
    (!piece.onNewTable && (drops || op === "renameColumn" || op === "renameTable")) ||
    (op === "renameEnumValue" && !followed)
  );
}

function earliest(entry: Entry, before: Links): number {
  const { piece } = entry;
  const floor = mustWait(entry) ? MOMENTS.contract : entry.floor;
  const after = (links: Links): number => links.reduce((latest, { item }) => Math.max(latest, item.end), floor);
  // These come before whatever might use them, and need nothing that a change makes.
  if (piece.statements.every(({ node }) => "CreateExtensionStmt" in node || "CreateSchemaStmt" in node))
    return after(before.filter(({ item }) => item.why !== undefined));
  const isPlainWrite = piece.statements.every(({ node }) =>
    "InsertStmt" in node ? !node.InsertStmt.onConflictClause : changesRows(node) && !("MergeStmt" in node),
  );
  if (isPlainWrite) {
    const inserts = piece.statements.every(({ node }) => "InsertStmt" in node);
    const isCheck = (link: Link<Entry>): boolean => {
      const { change } = link.item.piece;
      return !!change && (onlyChecks(change, link) || (inserts && change.op === "addConstraint"));
    };
    return after(before.filter((link) => link.item.why !== undefined || !isCheck(link)));
  }
  // Every change of a plan knows of a constraint or an index that SQL drops in `expand`.
  const onlyKnows = ({ item: { why, piece: other }, kind }: Link<Entry>): boolean =>
    why === undefined &&
    ["rules", "indexes", "constraints"].includes(kind) &&
    !dropsRule(other.change) &&
    !(other.change && isOnRows(other.change));
  const isEarly = dropsRule(piece.change) && after(before.filter((link) => !onlyKnows(link))) === MOMENTS.expand;
  return isEarly ? MOMENTS.expand : after(before);
}

function place(entry: Entry, before: Links, busy: boolean): void {
  const { piece, pinned } = entry;
  const { change } = piece;
  entry.why = pinned;
  if (change && pinned === undefined) {
    const [start, end] = momentsOf(piece, change, busy);
    const blocker = obstacle(before, change, start);
    // What takes over a name gets it when the holder goes.
    const succeeds = before.some(
      ({ item, kind, later }) =>
        item.why === undefined && dropsRule(item.piece.change) && later.write && (kind === "name" || kind === "rules"),
    );
    const isOnCopy = before.some(({ item, kind }) => item.piece.change?.op === "changeColumnType" && kind === "column");
    entry.end = succeeds ? MOMENTS.contract : end;
    entry.rival = entry.end === MOMENTS.contract && !(isOnCopy && change.op === "addConstraint");
    entry.tried = ["createEnum", "createTable", "addEnumValue"].includes(change.op);
    if (!blocker) return;
    entry.why = `as a change it would not wait for line ${lineOf(blocker)}`;
  }
  entry.end = MOMENTS[phaseFrom(earliest(entry, before))];
  entry.tried =
    entry.end === MOMENTS.expand &&
    piece.settings.length === 0 &&
    piece.statements.every(({ node }) => isTried(node)) &&
    before.every(({ item, kind }) => item.tried || ["everything", "code", "sequences"].includes(kind));
}

/** A new length or `text` suits every view, and `changeColumnType` carries views along. */
const passesView = ({ piece: { change } }: Entry, { item, kind }: Link<Entry>): boolean =>
  kind === "dependents" &&
  change?.op === "changeColumnType" &&
  change.up === undefined &&
  /^(text|varchar|character varying)\b[^[]*$/i.test(change.type) &&
  item.piece.statements.every(({ node }) => droppedBy(node, "OBJECT_VIEW").length > 0);

/** Places each entry. Gives the pairs that no phase may part: those that share a session, and a drop with its return. */
function pass(entries: readonly Entry[], schemas: boolean, lateViews: boolean): [Entry, Entry][] {
  const busy = entries.some(({ piece, pinned }) => pinned === undefined && fills(piece));
  const earlier = new Earlier<Entry>(schemas);
  const ties: [Entry, Entry][] = [];
  for (const entry of entries) {
    const before = earlier
      .linksOf(entry.uses)
      .filter((link) => !commute(entry, link) && !(lateViews && passesView(entry, link)));
    place(entry, before, busy);
    const previous = entries[entry.at - 1];
    if (entry.piece.bound && previous) ties.push([previous, entry]);
    if (entry.piece.statements.some(({ node }) => /^(View|Create)/.test(Object.keys(node)[0] ?? ""))) {
      const dropped = before.filter(
        ({ item, earlier: one, later }) => one.write && later.write && one.path[0] !== "any" && isDrop(item),
      );
      for (const first of new Set(dropped.map(({ item }) => item))) ties.push([first, entry]);
    }
    const { likeness, why, end, tried, rival } = entry;
    earlier.add(entry, entry.uses, `${likeness} ${why === undefined} ${end} ${tried} ${rival}`);
  }
  return ties;
}

const phaseFrom = (moment: number): SqlPhase => SQL_PHASES.find((phase) => MOMENTS[phase] >= moment) ?? "contract";

/** A dropped constraint or index holds until `contract`. Where rows are written after the drop, it cannot wait. */
function makeWayForRows(entries: readonly Entry[], schemas: boolean): void {
  if (!entries.some(({ piece: { change } }) => dropsRule(change) || change?.op === "renameEnumValue")) return;
  const following = new Earlier<Entry>(schemas);
  for (const entry of entries.toReversed()) {
    const { change } = entry.piece;
    const after = dropsRule(change) || change?.op === "renameEnumValue" ? following.linksOf(entry.uses) : [];
    following.add(entry, entry.uses, entry.likeness);
    entry.followed = after.length > 0;
    if (!dropsRule(change)) continue;
    const writer = after.find(
      ({ item: { piece, natures } }) =>
        !["addColumn", "replaceColumns", "changeColumnType"].includes(piece.change?.op ?? "") &&
        natures.includes("data") &&
        !has(piece, "DoStmt"),
    )?.item;
    if (writer) entry.pinned ??= `it must be gone before line ${lineOf(writer)} writes rows`;
    // The columns of a primary key stay required for as long as it holds.
    const isPrimary = change?.op === "dropConstraint" && /_pkey\d*$|^pk_/i.test(change.name);
    const relaxer = after.find(
      ({ item: { piece }, kind }) =>
        isPrimary && kind === "rules" && (piece.change?.op === "dropColumn" || piece.change?.op === "dropNotNull"),
    )?.item;
    if (!relaxer) continue;
    entry.pinned ??= `the key must go together with line ${lineOf(relaxer)}`;
    entry.floor = MOMENTS.contract;
  }
}

/** A plan refuses to rename or drop what a function names, and would not see a new body that comes later. */
function makeWayForCode(entries: readonly Entry[]): void {
  let next: Entry | undefined;
  const naming = new Map<string, Entry>();
  for (const entry of entries.toReversed()) {
    const { change, statements } = entry.piece;
    const [first] = statements;
    if (first && "CreateFunctionStmt" in first.node && first.node.CreateFunctionStmt.replace) {
      next = entry;
      for (const word of namesInCode(first.text)) naming.set(word, entry);
    }
    const isRename = change?.op === "renameColumn" || change?.op === "renameTable";
    const code = isRename ? naming.get(change.to) : (change?.op === "dropColumn" || change?.op === "dropTable") && next;
    if (code) entry.pinned ??= `the function of line ${lineOf(code)} may have to change with it`;
  }
}

/** A dropped column's foreign key holds until `contract`, and would carry a deletion to rows that the SQL keeps. */
function holdBackDeletions(entries: readonly Entry[]): void {
  const drops = new Map<string, Entry>();
  for (const entry of entries) {
    const { change, statements } = entry.piece;
    if (change?.op === "dropColumn" || change?.op === "replaceColumns") drops.set(change.table, entry);
    for (const { node } of statements) {
      if (!("DeleteStmt" in node)) continue;
      const [one, other] = drops;
      const drop = one?.[0] === node.DeleteStmt.relation?.relname ? other?.[1] : one?.[1];
      if (!drop) continue;
      entry.pinned ??= `the column that line ${lineOf(drop)} drops may have a foreign key to its rows`;
      entry.floor = MOMENTS.contract;
    }
  }
}

/** Each pass may find that one more drop has to wait. After these, all that remain wait for the last phase. */
const MOST_PASSES = 8;

/** With `lateViews`, views are dropped at `contract`, when the old release no longer reads them. */
export function schedule(pieces: readonly Piece[], lateViews: boolean): Placed[] {
  const entries = entriesOf(pieces);
  const schemas = hasSchemas(pieces);
  makeWayForRows(entries, schemas);
  makeWayForCode(entries);
  holdBackDeletions(entries);
  for (const entry of entries)
    if (lateViews && entry.piece.statements.every(({ node }) => dropsView(node))) entry.floor = MOMENTS.contract;
  let ties: [Entry, Entry][] = [];
  for (let [settled, count] = [false, 1]; !settled; count++) {
    ties = pass(entries, schemas, lateViews).filter(([first]) => first.why !== undefined);
    settled = ties.every(([first, second]) => first.end >= second.end);
    for (const [first, second] of settled ? [] : ties.toReversed()) {
      if (first.end >= second.end && count < MOST_PASSES) continue;
      first.floor = count < MOST_PASSES ? second.end : MOMENTS.contract;
      first.end = first.floor;
    }
  }
  const reach = new Map(ties.map(([first, second]) => [first, second.at]));
  let held = 0;
  const placed = entries.map((entry): Placed => {
    const { piece, why, end, at } = entry;
    held = Math.max(held, reach.get(entry) ?? 0);
    return why === undefined && piece.change
      ? { piece, change: piece.change }
      : { piece, phase: phaseFrom(end), why: why ?? "", holdsNext: held > at };
  });
  // Only SQL at the end of a plan runs after its drops.
  const isLast = (each: Placed): boolean => "phase" in each && each.phase === "contract";
  return [...placed.filter((each) => !isLast(each)), ...placed.filter(isLast)];
}
