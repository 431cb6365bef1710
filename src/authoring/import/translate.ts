// Statements in, and a plan's changes out, each with the lines that it came from.

import { hazardsOf } from "../../compiler/hazards/hazards.js";
import { attribute, scriptOf } from "../../compiler/hazards/plan-script.js";
import type { Change, ChangeOf } from "../../plan/change-schema.js";
import { badFile } from "../../plan/read/bad-file.js";
import { MIB } from "../../plan/read/text.js";
import { findNodes, type Statement } from "../../postgres/sql/parser.js";
import { type Named, relationsIn, runsAlone } from "../../postgres/sql/statements.js";
import { guardOf } from "./convert/guard.js";
import { Names } from "./convert/names.js";
import { convert } from "./convert/statement.js";
import { grouped, runsOf } from "./lists.js";
import { lossesOf } from "./losses.js";
import { mergeDerived } from "./merge/derived.js";
import { mergeEnums } from "./merge/enums.js";
import { inStretches, joined } from "./merge/gather.js";
import { mergeNewTypes } from "./merge/new-type.js";
import { mergeDefaults, mergeFills, typesBeforeKeys } from "./merge/traits.js";
import { changesRows, distinct, objectsUsedBy } from "./objects-used.js";
import { online } from "./online.js";
import { dropsView } from "./order.js";
import { excerpt, type Piece } from "./piece.js";
import type { Source, SourceStatement } from "./read.js";
import { withoutRepeats } from "./repeats.js";
import type { ImportNote } from "./reports.js";
import { type AsSql, type Placed, schedule } from "./schedule.js";
import { type Kept, skipBookkeeping } from "./skip-bookkeeping.js";
import { split } from "./split.js";
import { settleTriggers } from "./triggers.js";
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
  /** Its fills stand for UPDATEs, so they must fire the tables' triggers. */
  readonly firesTriggers: boolean;
}

export function tooLarge(file: string): Error {
  const problem = "its plan would be larger than 1 MiB.";
  return badFile({ path: file, code: "invalid_sql" }, problem, "Split it into smaller files.");
}

function piecesOf(kept: readonly Kept[]): Piece[] {
  const names = new Names();
  return kept.flatMap(({ statement: origin, why: held, ...session }) => {
    const whole = { node: origin.node, text: origin.text };
    return (held ? [whole] : split(whole)).map((statement): Piece => {
      const tables = relationsIn(guardOf(statement.node)?.statement.node ?? statement.node);
      const isCreated = ({ schema, name }: Named): boolean => names.isCreated({ schema, table: name });
      const onNewTable =
        tables.length > 0 && ("DropStmt" in statement.node ? tables : tables.slice(0, 1)).every(isCreated);
      const { why, ...conversion } = convert(statement, names);
      const { change } = conversion;
      const objectsUsed = held ? [{ path: [], write: true }] : distinct(objectsUsedBy(statement, change));
      return {
        ...session,
        ...conversion,
        why: held ?? why,
        onNewTable,
        origins: [origin],
        statements: [statement],
        objectsUsed,
      };
    });
  });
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
    !one.rewritten &&
    !other.rewritten &&
    one.origins.length === 1 &&
    other.origins.length === 1 &&
    one.origins[0] === other.origins[0];
  return runsOf(run, isSameOrigin).flatMap((same): readonly Statement[] => {
    const statements = same.flatMap(({ piece }) => piece.statements);
    const { origins, rewritten } = same[0].piece;
    if (rewritten) return rewritten;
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
  return [
    `Give ${columns} a \`down\`. Without one, the old release will see null there, or the column's default, in each row that the new release inserts, and the old value in each row that it updates.`,
  ];
}

const lineOf = ({ origins }: Piece): number => origins[0]?.line ?? 0;

function imported(run: readonly [Placed, ...Placed[]], parts: ReadonlyMap<SourceStatement, number>): Imported[] {
  const [first] = run;
  const lines = [...new Set(run.flatMap(({ piece }) => piece.origins.map(({ line }) => line)))].sort((a, b) => a - b);
  if ("change" in first) {
    const { piece } = first;
    return [...(piece.first ?? []), first.change, ...(piece.more ?? [])].map((change) => {
      const advice = [...adviceOn(change), ...(change === first.change && piece.advice ? [piece.advice] : [])];
      return { change, lines, notes: advice.map((message) => ({ line: lineOf(piece), kind: "advice", message })) };
    });
  }
  const members = run as readonly [AsSql, ...AsSql[]];
  const notes = members
    .filter(({ why }) => why !== "")
    .map(({ piece, why }): ImportNote => {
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
  if (!all.some(({ change }) => change.op === "sql")) return [...all];
  const script = scriptOf({ changes: all.map(({ change }) => change) });
  const unsafe = attribute({}, script, hazardsOf(script)).filter(({ hazard }) => hazard.level === "unsafe");
  const found = grouped(unsafe, ({ change }) => change);
  const lines = new Map(source.statements.map(({ text, line }) => [text, line]));
  return all.map((each) => {
    const { change } = each;
    const own = found.get(change) ?? [];
    if (change.op !== "sql" || own.length === 0) return each;
    const ownLines = new Set(each.lines);
    const notes = own.map(({ hazard: { code, message, safe }, sql = "" }): ImportNote => {
      const line = [lines.get(sql) ?? 0].find((one) => ownLines.has(one)) ?? each.lines[0] ?? 0;
      return { line, kind: "hazard", message: `${code}: ${message} ${safe}` };
    });
    const allow = [...new Set(own.map(({ hazard }) => hazard.code))];
    return { ...each, change: { ...change, allow }, notes: [...each.notes, ...notes] };
  });
}

/** The choices that can go either way. */
interface Way {
  readonly folds: boolean;
  readonly lateViews: boolean;
}

function merged(given: readonly Piece[], { folds }: Way): Piece[] {
  const pieces = [...given];
  mergeEnums(pieces);
  const losesColumns = new Set(pieces.flatMap(({ change }) => (change?.op === "dropColumn" ? change.table : [])));
  return inStretches(pieces, (stretch) => {
    if (folds)
      for (const merge of [mergeDerived, mergeDefaults, mergeNewTypes, mergeFills]) merge(stretch, losesColumns);
    typesBeforeKeys(stretch);
    mergeDefaults(stretch);
  });
}

function planned(pieces: readonly Piece[], source: Source, way: Way): Omit<Translation, "notes"> {
  const parts = new Map<SourceStatement, number>();
  for (const origin of pieces.flatMap(({ origins }) => origins)) parts.set(origin, (parts.get(origin) ?? 0) + 1);
  const { placed, firesTriggers } = settleTriggers(schedule(merged(pieces, way), way.lateViews));
  const runs = runsOf(
    placed,
    (one, other) =>
      "phase" in one && "phase" in other && one.phase === other.phase && sameSettings(one.piece, other.piece),
  ).flatMap((run): (readonly [Placed, ...Placed[]])[] =>
    "phase" in run[0] ? online(run as [AsSql, ...AsSql[]]) : [run],
  );
  const changes = runs.flatMap((run) => imported(run, parts));
  return { changes: withHazards(changes, source), firesTriggers };
}

/** The first way that leaves the fewest hazards. */
function safest(pieces: readonly Piece[], source: Source): Omit<Translation, "notes"> {
  const hazardsIn = ({ changes }: Pick<Translation, "changes">): number =>
    changes.flatMap(({ notes }) => notes).filter(({ kind }) => kind === "hazard").length;
  const hasUpdate = pieces.some(({ change }) => change?.op === "backfill");
  const hasView = pieces.some(({ statements }) => statements.some(({ node }) => dropsView(node)));
  let best = planned(pieces, source, { folds: true, lateViews: false });
  for (const way of [
    { folds: true, lateViews: true },
    { folds: false, lateViews: false },
    { folds: false, lateViews: true },
  ]) {
    if (hazardsIn(best) === 0 || (way.lateViews && !hasView) || (!way.folds && !hasUpdate)) continue;
    const other = planned(pieces, source, way);
    if (hazardsIn(other) < hazardsIn(best)) best = other;
  }
  return best;
}

export function translate(source: Source): Translation {
  const { kept, notes: skipped } = skipBookkeeping(source);
  // A plan is hardly shorter than its statements, so the work on far more than that would be in vain.
  const size = kept.reduce((sum, { statement }) => sum + statement.text.replace(/\s+/g, " ").length + 25, 0);
  if (size > 2 * MIB) throw tooLarge(source.file);
  const { pieces: all, notes: repeated } = withoutRepeats(piecesOf(kept));
  const pieces = bundled(all);
  const losses = lossesOf(pieces);
  const lossesAt = grouped(losses, ({ line }) => line);
  const { changes, firesTriggers } = safest(pieces, source);
  const drops = (change: Change): boolean => ["dropColumn", "dropTable", "sql"].includes(change.op);
  return {
    firesTriggers,
    changes: changes.map((each) => ({
      ...each,
      notes: [...(drops(each.change) ? each.lines.flatMap((line) => lossesAt.get(line) ?? []) : []), ...each.notes],
    })),
    notes: [...losses, ...changes.flatMap(({ notes }) => notes), ...skipped, ...repeated].sort(
      (one, other) => one.line - other.line,
    ),
  };
}
