// Trigger code for the rules that keep one column filled.
import { block, branch, guarded, type Piece, type RuleCode, type Writer } from "./code.js";
import { all, any, type Derived, not, type SyncColumn } from "./rule.js";

export function mirrorCode(w: Writer, original: SyncColumn, copy: SyncColumn): RuleCode {
  const differs = not(w.new.holds(copy, w.new.get(original)));
  const assign = [w.set(copy, w.new.get(original))];
  const forward = { body: branch(differs, assign), alone: assign };
  const last = {
    last_insert: { when: differs, ...forward },
    last_update: { when: all([any([w.changed([original, copy]), w.movedUnfilled([copy])]), differs]), ...forward },
  };
  if (w.stage.switched) return last;

  const backward = [w.set(original, w.new.get(copy))];
  const reset = w.realDefault(copy, original.default?.sql);
  // A client that writes back every column it read may bring the null of a row that was not filled yet.
  const stale = all([w.changed([original]), w.new.isNull(copy)]);
  const written = all([w.changed([copy]), not(stale)]);
  const first_update = {
    when: any([written, reset.when]),
    body: [...reset.body, ...branch(written, backward)],
    ...(reset.when === "false" && { alone: backward }),
  };
  const named = w.new.isSet(copy);
  if (!original.default)
    return { ...last, first_update, first_insert: { when: named, body: branch(named, backward), alone: backward } };

  const explicitNull = all([not(w.flag(copy, 1)), not(w.given(original))]);
  const first_insert = { when: "true", body: [...branch(any([named, explicitNull]), backward), w.setFlag(copy)] };
  return { ...last, first_update, first_insert, flagged: [copy] };
}

/** Recomputes a column after its inputs changed, but only while it holds the derived value and not one that was written. */
export function recompute(w: Writer, derived: Derived, condition = "true"): string[] {
  const { column, formula } = derived;
  if (formula.volatile) return [];
  const test = guarded(
    [`bellows_derived := ${all([w.old.agrees([derived]), condition])};`],
    [`bellows_derived := ${w.old.isNull(column)};`],
  );
  return branch(
    all([w.changed(formula.reads), not(w.changed([column]))]),
    block(
      ["bellows_derived boolean;"],
      [...test, ...branch("bellows_derived", w.convert(w.compute([derived]), [column]))],
    ),
  );
}

function onOmission(w: Writer, column: SyncColumn, fill: readonly string[]): Piece {
  if (column.notNull) return { when: w.new.isNull(column), body: branch(w.new.isNull(column), fill) };
  return { when: w.flag(column, 0), body: [...branch(w.defaulted(column), fill), w.setFlag(column)] };
}

export function addCode(w: Writer, derived: Derived): RuleCode {
  const { column, formula } = derived;
  const fill = w.convert(w.compute([derived]), [column]);
  const moved = w.movedUnfilled([column]);
  const reset = w.realDefault(column);
  return {
    flagged: !column.notNull || column.default ? [column] : [],
    last_insert: column.default ? onOmission(w, { ...column, notNull: false }, fill) : onOmission(w, column, fill),
    last_update: {
      when: any([formula.volatile ? "false" : w.changed(formula.reads), moved, reset.when]),
      body: [...reset.body, ...branch(all([moved, w.old.isNull(column)]), fill, recompute(w, derived))],
    },
  };
}

export function dropCode(w: Writer, derived: Derived): RuleCode {
  const { column } = derived;
  const fill = w.compute([derived]);
  if (w.stage.switched) return { last_insert: { when: "true", body: branch(not(w.arrived([column])), fill) } };
  // The old release may rely on the column's default, so that stays in charge.
  if (column.default) return {};
  return { flagged: column.notNull ? [] : [column], last_insert: onOmission(w, column, fill) };
}

export function respellCode(w: Writer, derived: Derived): RuleCode {
  if (w.stage.switched) return {};
  const piece = { when: not(w.new.agrees([derived])), body: w.compute([derived]) };
  return { first_insert: piece, first_update: piece };
}

export function fillCode(w: Writer, derived: Derived): RuleCode {
  const empty = w.new.isNull(derived.column);
  const piece = { when: empty, body: branch(empty, w.convert(w.compute([derived]), [derived.column])) };
  return { last_insert: piece, last_update: piece };
}
