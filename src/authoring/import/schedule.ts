// A plan runs by phase, and SQL from top to bottom. This finds a moment for each piece that keeps every order that
// matters. A change that cannot wait for what came before it stays SQL, which can always run last.
import type { Change } from "../../plan/change-schema.js";
import { findNodes } from "../../postgres/sql/parser.js";
import { changesRows, type ObjectUse, type Overlap, overlaps } from "./objects-used.js";
import { changesCondition, dropsRule, fills, isHarmlessTo, isTried, MOMENTS, mayFollow, momentsOf } from "./order.js";
import type { Piece } from "./piece.js";

export type Placed = { readonly piece: Piece } & (
  | { readonly change: Change }
  | { readonly phase: SqlPhase; readonly why: string }
);

const SQL_PHASES = ["expand", "backfill", "verify", "contract"] as const;
type SqlPhase = (typeof SQL_PHASES)[number];

interface Link {
  readonly entry: Entry;
  readonly overlaps: readonly Overlap[];
}

interface Entry {
  readonly piece: Piece;
  readonly before: Link[];
  readonly after: Entry[];
  /** These two outlast a pass, and only ever grow. */
  pinned?: string | undefined;
  floor: number;
  /** The outcome of the latest pass. With `why` it is SQL. */
  why?: string | undefined;
  end: number;
  tried: boolean;
}

const lineOf = ({ piece }: Entry): number => piece.origins[0]?.line ?? 0;

function link(pieces: readonly Piece[]): Entry[] {
  const entries: Entry[] = [];
  const users = new Map<string, Entry[]>();
  const keyOf = ({ path }: ObjectUse, write: boolean): string =>
    path.length < 2 ? "" : [write, ...path.slice(0, 2)].join("\0");
  for (const piece of pieces) {
    const entry: Entry = { piece, before: [], after: [], pinned: piece.why, floor: 0, end: 0, tried: false };
    const keys = new Set(piece.objectsUsed.map((use) => keyOf(use, use.write)));
    const rivals = piece.objectsUsed.flatMap((use) => [keyOf(use, true), use.write ? keyOf(use, false) : ""]);
    const near = keys.has("") ? entries : new Set([...new Set(["", ...rivals])].flatMap((key) => users.get(key) ?? []));
    for (const other of near) {
      const found = overlaps(other.piece.objectsUsed, piece.objectsUsed);
      if (found.length === 0) continue;
      entry.before.push({ entry: other, overlaps: found });
      other.after.push(entry);
    }
    for (const key of keys) {
      if (!users.has(key)) users.set(key, []);
      users.get(key)?.push(entry);
    }
    entries.push(entry);
  }
  return entries;
}

/** A key that replaces another on the same columns. A foreign key would rely on the one that goes. */
function hasRival({ piece, before, end }: Entry): boolean {
  const isOnCopy = before.some(
    ({ entry, overlaps: shared }) =>
      entry.piece.change?.op === "changeColumnType" && shared.some(({ kind }) => kind === "column"),
  );
  return end === MOMENTS.contract && !(isOnCopy && piece.change?.op === "addConstraint");
}

/** The earlier piece that keeps this change from being one. */
function obstacle({ before }: Entry, change: Change, start: number): Entry | undefined {
  return before.find(({ entry, overlaps: shared }) => {
    const { piece, why, end, tried } = entry;
    if (shared.some((each) => each.kind !== "everything" && changesCondition(change, each))) return true;
    const first = piece.change;
    if (why === undefined && shared.some(({ kind, later }) => kind === "keys" && !later.write) && hasRival(entry))
      return true;
    if (why === undefined && first) return !shared.every((each) => mayFollow(first, change, each));
    if (end > start) return true;
    const early = end === MOMENTS.expand;
    return (
      !tried && !piece.statements.every(({ node }) => shared.every((each) => isHarmlessTo(node, change, each, early)))
    );
  })?.entry;
}

/** As SQL it would take something from the running release, so it waits for the gates. */
function mustWait({ piece, before, after }: Entry): boolean {
  const op = piece.change?.op ?? "";
  const isNew = before.some(
    ({ entry, overlaps: shared }) =>
      entry.piece.statements.some(({ node }) => "CreateStmt" in node) &&
      shared.some(({ kind, earlier }) => kind === "table" && earlier.write),
  );
  const drops = piece.statements.some(({ node }) =>
    "DropStmt" in node
      ? node.DropStmt.removeType === "OBJECT_TABLE"
      : findNodes(node, "AlterTableCmd").some(({ subtype }) => subtype === "AT_DropColumn"),
  );
  return (
    (!isNew && (drops || op === "renameColumn" || op === "renameTable")) ||
    (op === "renameEnumValue" && after.length === 0)
  );
}

function earliest(entry: Entry): number {
  const floor = mustWait(entry) ? MOMENTS.contract : entry.floor;
  const after = (links: readonly Link[]): number =>
    links.reduce((latest, each) => Math.max(latest, each.entry.end), floor);
  // These come before whatever might use them, and need nothing that a change makes.
  if (entry.piece.statements.every(({ node }) => "CreateExtensionStmt" in node || "CreateSchemaStmt" in node))
    return after(entry.before.filter((each) => each.entry.why !== undefined));
  // Every change of a plan knows of a constraint or an index that SQL drops in `expand`.
  const onlyKnows = ({ entry: { why }, overlaps: shared }: Link): boolean =>
    why === undefined && shared.every(({ kind }) => ["rules", "indexes", "constraints"].includes(kind));
  const waitsFor = entry.before.filter(
    (each) => !onlyKnows(each) || dropsRule(each.entry.piece.change) || each.entry.piece.change?.op === "backfill",
  );
  return dropsRule(entry.piece.change) && after(waitsFor) === MOMENTS.expand ? MOMENTS.expand : after(entry.before);
}

function pass(entries: readonly Entry[]): void {
  const busy = entries.some(({ piece, pinned }) => pinned === undefined && fills(piece));
  for (const entry of entries) {
    const { piece, before, pinned } = entry;
    entry.why = pinned;
    entry.tried = false;
    if (piece.change && pinned === undefined) {
      const [start, end] = momentsOf(piece, piece.change, busy);
      const blocker = obstacle(entry, piece.change, start);
      // What takes over a name gets it when the holder goes.
      const succeeds = before.some(
        (each) =>
          each.entry.why === undefined &&
          dropsRule(each.entry.piece.change) &&
          each.overlaps.some(({ kind, later }) => later.write && (kind === "name" || kind === "rules")),
      );
      entry.end = succeeds ? MOMENTS.contract : end;
      entry.tried = ["createEnum", "createTable", "addEnumValue"].includes(piece.change.op);
      if (!blocker) continue;
      entry.why = `as a change it would not wait for line ${lineOf(blocker)}`;
    }
    entry.end = MOMENTS[phaseFrom(earliest(entry))];
    entry.tried =
      entry.end === MOMENTS.expand &&
      piece.settings.length === 0 &&
      piece.statements.every(({ node }) => isTried(node)) &&
      before.every(
        (each) => each.entry.tried || each.overlaps.every(({ kind }) => kind === "everything" || kind === "code"),
      );
  }
}

const phaseFrom = (moment: number): SqlPhase => SQL_PHASES.find((phase) => MOMENTS[phase] >= moment) ?? "contract";

/** A dropped constraint or index holds until `contract`. Where rows are written after the drop, it cannot wait. */
function makeWayForRows(entries: readonly Entry[]): void {
  for (const entry of entries.filter(({ piece }) => dropsRule(piece.change))) {
    const writer = entry.after.find(
      ({ piece: { change, statements } }) =>
        !["addColumn", "replaceColumns"].includes(change?.op ?? "") && statements.some(({ node }) => changesRows(node)),
    );
    if (writer) entry.pinned ??= `it must be gone before line ${lineOf(writer)} writes rows`;
    const { change } = entry.piece;
    // The columns of a primary key stay required for as long as it holds.
    const isPrimary = change?.op === "dropConstraint" && /_pkey\d*$|^pk_/i.test(change.name);
    const relaxer = entry.after.find(
      ({ piece: { change: later } }) =>
        (later?.op === "dropColumn" || later?.op === "dropNotNull") && isPrimary && later.table === change.table,
    );
    if (!relaxer) continue;
    entry.pinned ??= `the key must go together with line ${lineOf(relaxer)}`;
    entry.floor = MOMENTS.contract;
  }
}

/** A plan refuses to rename or drop what a function names, and would not see a new body that comes later. */
function makeWayForCode(entries: readonly Entry[]): void {
  for (const [at, code] of entries.entries()) {
    const [first] = code.piece.statements;
    if (!first || !("CreateFunctionStmt" in first.node) || !first.node.CreateFunctionStmt.replace) continue;
    for (const entry of entries.slice(0, at)) {
      const { change } = entry.piece;
      const isRename = change?.op === "renameColumn" || change?.op === "renameTable";
      if (isRename ? first.text.includes(change.to) : change?.op === "dropColumn" || change?.op === "dropTable")
        entry.pinned ??= `the function of line ${lineOf(code)} may have to change with it`;
    }
  }
}

/** Pairs that must not be parted by a phase: those that share a session, and a drop with what replaces it. */
function ties(entries: readonly Entry[]): [Entry, Entry][] {
  return entries.flatMap((entry, at): [Entry, Entry][] => {
    const previous = entries[at - 1];
    const replaced = entry.before.filter(({ entry: { piece }, overlaps: shared }) => {
      const isDrop = !dropsRule(piece.change) && piece.statements.every(({ node }) => "DropStmt" in node);
      const isCreate = entry.piece.statements.some(({ node }) => /^(View|Create)/.test(Object.keys(node)[0] ?? ""));
      return (
        isDrop &&
        isCreate &&
        shared.some(({ earlier, later }) => earlier.write && later.write && earlier.path[0] !== "any")
      );
    });
    return [...replaced.map((each) => each.entry), ...(entry.piece.bound && previous ? [previous] : [])].map(
      (first) => [first, entry],
    );
  });
}

export function schedule(pieces: readonly Piece[]): Placed[] {
  const entries = link(pieces);
  makeWayForRows(entries);
  makeWayForCode(entries);
  const tied = ties(entries).reverse();
  for (let settled = false; !settled; ) {
    pass(entries);
    settled = true;
    for (const [first, second] of tied) {
      if (first.why === undefined || first.end >= second.end) continue;
      first.floor = second.end;
      first.end = second.end;
      settled = false;
    }
  }
  const placed = entries.map(
    ({ piece, why, end }): Placed =>
      why === undefined && piece.change
        ? { piece, change: piece.change }
        : { piece, phase: phaseFrom(end), why: why ?? "" },
  );
  // Only SQL at the end of a plan runs after its drops.
  const isLast = (each: Placed): boolean => "phase" in each && each.phase === "contract";
  return [...placed.filter((each) => !isLast(each)), ...placed.filter(isLast)];
}
