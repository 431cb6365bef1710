// Statements in, and a plan's changes out, each with the lines that it came from.

import { hazardsOf } from "../../compiler/hazards/hazards.js";
import { attribute, scriptOf } from "../../compiler/hazards/plan-script.js";
import type { Change, ChangeOf } from "../../plan/change-schema.js";
import { findNodes, type Statement } from "../../postgres/sql/parser.js";
import { runsAlone } from "../../postgres/sql/statements.js";
import { Names } from "./convert/names.js";
import { convert } from "./convert/statement.js";
import { lossesOf } from "./losses.js";
import { mergeDerived } from "./merge/derived.js";
import { mergeEnums } from "./merge/enums.js";
import { joined } from "./merge/gather.js";
import { mergeDefaults, mergeFills, typesBeforeKeys } from "./merge/traits.js";
import { changesRows, distinct, objectsUsedBy } from "./objects-used.js";
import { excerpt, type Piece } from "./piece.js";
import type { Source, SourceStatement } from "./read.js";
import type { ImportNote } from "./reports.js";
import { type Placed, schedule } from "./schedule.js";
import { type Kept, skipBookkeeping } from "./skip-bookkeeping.js";
import { split } from "./split.js";
import { statementOf } from "./words.js";

export interface Imported {
  readonly change: Change;
  readonly lines: readonly number[];
  readonly notes: readonly ImportNote[];
}

export interface Translation {
  readonly changes: readonly Imported[];
  /** In the order of their lines. */
  readonly notes: readonly ImportNote[];
}

type AsSql = Extract<Placed, { phase: string }>;

function piecesOf(kept: readonly Kept[]): Piece[] {
  const names = new Names();
  return kept.flatMap(({ statement: origin, why: held, ...session }) =>
    (held ? [origin] : split(origin)).map((statement): Piece => {
      const { change, why } = convert(statement, names);
      const objectsUsed = held ? [{ path: [], write: true }] : distinct(objectsUsedBy(statement, change));
      return { ...session, change, why: held ?? why, origins: [origin], statements: [statement], objectsUsed };
    }),
  );
}

/** Neighbours that `belong` together. */
function runsOf<Item>(items: readonly Item[], belong: (previous: Item, next: Item) => boolean): [Item, ...Item[]][] {
  const runs: [Item, ...Item[]][] = [];
  for (const item of items) {
    const run = runs.at(-1);
    if (run && belong(run.at(-1) ?? run[0], item)) run.push(item);
    else runs.push([item]);
  }
  return runs;
}

const sameSettings = (one: Piece, other: Piece): boolean => one.settings.join() === other.settings.join();

const MOST_BACKFILLS = 50;

/** A long list of statements that each write a row or two is data, and needs only one place among the phases. */
function bundled(pieces: readonly Piece[]): Piece[] {
  const writes = ({ statements }: Piece): boolean => statements.every(({ node }) => changesRows(node));
  const belong = (one: Piece, other: Piece): boolean =>
    sameSettings(one, other) && (other.bound ? one.bound : writes(one) && writes(other));
  return runsOf(pieces, belong).flatMap((run) => {
    const isBulk = run.length > MOST_BACKFILLS || (run.length > 1 && run.every(({ change }) => !change));
    return isBulk
      ? [{ ...joined(run, undefined), why: run[0].why ?? `it starts a list of ${run.length} writes` }]
      : run;
  });
}

/** A statement that was split is written as it stood, if all its parts are here. */
function statementsOf(run: readonly AsSql[], parts: ReadonlyMap<SourceStatement, number>): Statement[] {
  const isSameOrigin = ({ piece: one }: AsSql, { piece: other }: AsSql): boolean =>
    one.origins.length === 1 && other.origins.length === 1 && one.origins[0] === other.origins[0];
  return runsOf(run, isSameOrigin).flatMap((same): readonly Statement[] => {
    const statements = same.flatMap(({ piece }) => piece.statements);
    const { origins } = same[0].piece;
    return statements.length === origins.reduce((sum, origin) => sum + (parts.get(origin) ?? 0), 0)
      ? origins
      : statements;
  });
}

function sqlChange(run: readonly [AsSql, ...AsSql[]], parts: ReadonlyMap<SourceStatement, number>): ChangeOf<"sql"> {
  const { phase, piece } = run[0];
  // A setting lasts for one transaction, and these statements end theirs.
  const transactions = runsOf(
    statementsOf(run, parts),
    ({ node }, next) => !("AlterEnumStmt" in node) && !runsAlone(node) && !runsAlone(next.node),
  );
  const restored = piece.settings.flatMap((sql) =>
    findNodes(statementOf(sql), "VariableSetStmt").map(({ name = "" }) => name),
  );
  const texts = transactions.flatMap((statements) => {
    const own = statements.map(({ text }) => text);
    if (runsAlone(statements[0].node)) return own;
    // Bellows records the step in the same transaction.
    return [...piece.settings, ...own, ...(restored.includes("role") ? ["SET LOCAL ROLE NONE"] : [])];
  });
  const path = findNodes(piece.settings.map(statementOf), "VariableSetStmt").find(({ name }) => name === "search_path");
  const schema = findNodes(path, "A_Const")
    .map(({ sval }) => sval?.sval)
    .find((name) => name && name !== "$user");
  return {
    op: "sql",
    schema,
    phase: phase === "expand" ? undefined : phase,
    up: texts.map((text) => `${text};`).join("\n"),
  };
}

function adviceOn(change: Change): string[] {
  if (change.op === "changeColumnType" && change.keepSequence && /^(bigint|int8)$/i.test(change.type))
    return [
      `If ${change.table}.${change.column} is a serial, its sequence stays narrow, as in the SQL. Remove \`keepSequence\` to widen it too.`,
    ];
  if (change.op !== "replaceColumns") return [];
  const columns = change.remove.map(({ column }) => `${change.table}.${column}`).join(", ");
  return [`Give ${columns} a \`down\`, or the old release will not see what the new one writes.`];
}

const lineOf = ({ origins }: Piece): number => origins[0]?.line ?? 0;

function imported(run: readonly [Placed, ...Placed[]], parts: ReadonlyMap<SourceStatement, number>): Imported[] {
  const [first] = run;
  const lines = [...new Set(run.flatMap(({ piece }) => piece.origins.map(({ line }) => line)))].sort((a, b) => a - b);
  if ("change" in first) {
    return [first.change, ...(first.piece.more ?? [])].map((change) => ({
      change,
      lines,
      notes: adviceOn(change).map((message) => ({ line: lineOf(first.piece), kind: "advice", message })),
    }));
  }
  const members = run as readonly [AsSql, ...AsSql[]];
  const notes = members.map(({ piece, why }): ImportNote => {
    const more = piece.statements.length > 1 ? ` (and ${piece.statements.length - 1} more)` : "";
    return {
      line: lineOf(piece),
      kind: "sql",
      message: `Kept as SQL, since ${why}: ${excerpt(piece.statements[0]?.text ?? "")}${more}`,
    };
  });
  return [{ change: sqlChange(members, parts), lines, notes }];
}

/** Each `sql` change accepts its own hazards, so that the plan runs as it is. */
function withHazards(all: readonly Imported[], source: Source): Imported[] {
  const script = scriptOf({ changes: all.map(({ change }) => change) });
  const found = attribute({}, script, hazardsOf(script));
  const lines = new Map(source.statements.map(({ text, line }) => [text, line]));
  return all.map((each) => {
    const { change } = each;
    const own = found.filter((one) => one.change === change && one.hazard.level === "unsafe");
    if (change.op !== "sql" || own.length === 0) return each;
    const notes = own.map(({ hazard: { code, message, safe }, sql = "" }): ImportNote => {
      const line = each.lines.find((one) => one === lines.get(sql)) ?? each.lines[0] ?? 0;
      return { line, kind: "hazard", message: `${code}: ${message} ${safe}` };
    });
    const allow = [...new Set(own.map(({ hazard }) => hazard.code))];
    return { ...each, change: { ...change, allow }, notes: [...each.notes, ...notes] };
  });
}

export function translate(source: Source): Translation {
  const { kept, notes: skipped } = skipBookkeeping(source);
  const pieces = bundled(piecesOf(kept));
  const parts = new Map<SourceStatement, number>();
  for (const origin of pieces.flatMap(({ origins }) => origins)) parts.set(origin, (parts.get(origin) ?? 0) + 1);
  const losses = lossesOf(pieces);
  for (const merge of [mergeEnums, mergeDerived, mergeFills, typesBeforeKeys, mergeDefaults]) merge(pieces);
  const runs = runsOf(
    schedule(pieces),
    (one, other) =>
      "phase" in one && "phase" in other && one.phase === other.phase && sameSettings(one.piece, other.piece),
  );
  const changes = withHazards(
    runs.flatMap((run) => imported(run, parts)),
    source,
  );
  const drops = (change: Change): boolean => ["dropColumn", "dropTable", "sql"].includes(change.op);
  return {
    changes: changes.map((each) => ({
      ...each,
      notes: [...losses.filter(({ line }) => drops(each.change) && each.lines.includes(line)), ...each.notes],
    })),
    notes: [...losses, ...changes.flatMap(({ notes }) => notes), ...skipped].sort(
      (one, other) => one.line - other.line,
    ),
  };
}
