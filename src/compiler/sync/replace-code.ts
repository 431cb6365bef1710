// Trigger code for new columns that stand for old ones.
import { literal } from "../../postgres/sql/quote.js";
import { block, branch, guarded, type Piece, type RuleCode, type Writer } from "./code.js";
import { all, any, type Derived, not, type Rule, type SyncColumn } from "./rule.js";
import { recompute } from "./single-code.js";

type Replace = Extract<Rule, { kind: "replace" }>;

const columnsOf = (derived: readonly Derived[]): SyncColumn[] => derived.map(({ column }) => column);
const inputsOf = (derived: readonly Derived[]): SyncColumn[] => derived.flatMap(({ formula }) => formula.reads);

export function replaceCode(w: Writer, rule: Replace): RuleCode {
  if (w.stage.switched) {
    const following = oneWay(w, rule.down, rule.retyped, rule.guessed ? proof(w, rule) : [], intact(w, rule));
    return rule.retyped ? { ...following, first_insert: byPosition(w, rule) } : following;
  }
  if (!rule.writable) return oneWay(w, rule.added, true);
  return {
    flagged: columnsOf(rule.added),
    ...inserts(w, rule),
    first_update: newToOld(w, rule),
    last_update: oldToNew(w, rule),
  };
}

/**
 * An INSERT without a column list still reaches the hidden original, which kept its place. Its value must not be lost.
 * A row that is cloned, or moves to another partition, brings both columns. Then the new one counts.
 */
function byPosition(w: Writer, { added, removed, down, fillsItself }: Replace): Piece {
  const given = any(removed.map((column) => w.new.isSet(column)));
  const columns = columnsOf(added);
  const named = fillsItself ? "false" : any(columns.map((column) => w.given(column)));
  const follows = all([...columns.map((column) => w.new.isSet(column)), w.new.agrees(down)]);
  return { when: given, body: branch(given, unless(any([named, follows]), w.compute(added))) };
}

function proof(w: Writer, { added }: Replace): string[] {
  const message = `The value of ${columnsOf(added).map(({ final }) => final)} does not fit the type that it is going back to`;
  return branch(not(w.new.agrees(added)), [`raise data_exception using message = ${literal(message)};`]);
}

/** The application cannot see these columns, so they simply follow their formulas. */
function oneWay(
  w: Writer,
  derived: readonly Derived[],
  mayStayEmpty: boolean,
  after: readonly string[] = [],
  kept = "false",
): RuleCode {
  if (derived.length === 0) return {};
  const columns = columnsOf(derived);
  const body = [...w.compute(derived), ...after];
  const fill = mayStayEmpty ? w.convert(body, columns) : body;
  const stale = any([w.changed(inputsOf(derived)), mayStayEmpty ? w.movedUnfilled(columns) : "false"]);
  return {
    last_insert: { when: "true", body: unless(kept, fill) },
    last_update: { when: stale, body: branch(stale, fill) },
  };
}

/** Runs `body` unless `condition` holds. A condition that raises an error does not hold. */
function unless(condition: string, body: readonly string[]): string[] {
  if (condition === "false" || body.length === 0) return [...body];
  const test = guarded([`bellows_holds := ${condition};`], ["bellows_holds := false;"]);
  return block(["bellows_holds boolean;"], [...test, ...branch("not bellows_holds", body)]);
}

/** The old columns already give the new values. Then `down` has nothing to add, and could only lose detail. */
function explained(w: Writer, { added }: Replace): string {
  return added.some(({ formula }) => formula.volatile) ? "false" : w.new.agrees(added);
}

/** The row has moved here from another partition, and is in step as it is. */
function intact(w: Writer, rule: Replace): string {
  return all([w.arrived(rule.removed), explained(w, rule)]);
}

function inserts(w: Writer, rule: Replace): RuleCode {
  const { added, removed, down } = rule;
  const columns = columnsOf(added);
  const [lead] = columns;
  if (!lead) return {};
  const oldNamed = any(removed.map((column) => w.given(column)));
  const oldMissing = columnsOf(down).map((column) => w.new.isNull(column));
  const newRelease = any([
    ...columns.map((column) => w.new.isSet(column)),
    all([not(all(columns.map((column) => w.flag(column, 1)))), not(oldNamed)]),
    // The old release cannot leave a required column empty.
    ...columnsOf(down).flatMap((column) => (column.notNull ? [w.new.isNull(column)] : [])),
  ]);
  const defaults = columns.flatMap((column) =>
    column.default ? branch(w.defaulted(column), [w.set(column, column.default.sql)]) : [],
  );
  const up = w.convert(w.compute(added), columns);
  return {
    first_insert: {
      when: "true",
      body: [
        ...branch(
          newRelease,
          [
            ...defaults,
            ...branch(
              any(oldMissing),
              unless(intact(w, rule), w.compute(down)),
              unless(explained(w, rule), w.compute(down)),
            ),
            w.setFlag(lead),
          ],
          [w.setFlag(lead, "old")],
        ),
        ...columns.slice(1).map((column) => w.setFlag(column)),
      ],
    },
    // If the old columns no longer match, a trigger of the user's has edited them.
    last_insert: { when: "true", body: branch(w.flag(lead, 1, "old"), up, branch(not(w.new.agrees(down)), up)) },
  };
}

function newToOld(w: Writer, rule: Replace): Piece {
  const columns = columnsOf(rule.added);
  const resets = columns.map((column) => w.realDefault(column));
  const both = w.changed(rule.removed);
  // With both shapes changed, nulls in the new one are a stale read of a row that was not filled yet.
  const keepOld = any([all(columns.map((column) => w.new.isNull(column))), explained(w, rule)]);
  const down = w.compute(rule.down);
  return {
    when: any([down.length > 0 ? w.changed(columns) : "false", ...resets.map(({ when }) => when)]),
    body: [
      ...resets.flatMap(({ body }) => body),
      ...branch(w.changed(columns), branch(both, unless(keepOld, down), down)),
    ],
  };
}

function oldToNew(w: Writer, rule: Replace): Piece {
  const { added, removed, down } = rule;
  const columns = columnsOf(added);
  const isOld = (column: SyncColumn): boolean => removed.includes(column);
  const unfilled = all(columns.map((column) => w.new.isNull(column)));
  const backward = w.new.agrees(down);

  // Only the columns that stand for the changed one are replaced.
  const affected = added.flatMap((derived) => {
    const sources = derived.formula.reads.filter(isOld);
    return branch(any([w.changed(sources.length > 0 ? sources : removed), "bellows_unfilled"]), w.compute([derived]));
  });
  const up = block([`bellows_unfilled boolean := ${unfilled};`], w.convert(affected, columns));

  // Another column changed. That moves a value only if the row would fall out of step otherwise.
  const falls = down.length > 0 ? any([unfilled, not(backward)]) : "true";
  const others = [
    ...added.flatMap((derived) => recompute(w, derived, falls)),
    ...branch(
      all([w.changed(inputsOf(down)), not(unfilled), not(backward)]),
      unless(explained(w, rule), w.compute(down)),
    ),
  ];
  const moved = all([w.movedUnfilled(columns), not(w.changed(columns))]);
  const newWrote = all([w.changed(columns), backward]);
  return {
    when: any([
      w.changed([...removed, ...inputsOf(added), ...inputsOf(down).filter((each) => !columns.includes(each))]),
      moved,
    ]),
    body: branch(any([w.changed(removed), moved]), branch(not(newWrote), up), branch(not(w.changed(columns)), others)),
  };
}
