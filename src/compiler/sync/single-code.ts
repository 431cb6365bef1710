// Trigger code for the rules that keep one column filled.
import { block, branch, guarded, type RuleCode, type Writer } from "./code.js";
import type { Depth } from "./notes.js";
import { all, any, type Derived, not, type SyncColumn } from "./rule.js";

export function mirrorCode(w: Writer, original: SyncColumn, copy: SyncColumn): RuleCode {
  const differs = not(w.new.holds(copy, w.new.get(original)));
  const assign = [w.set(copy, w.new.get(original))];
  const forward = { body: branch(differs, assign), portable: assign };
  const last = {
    last_insert: { when: differs, ...forward },
    last_update: { when: all([any([w.changed([original, copy]), w.movedUnfilled([copy])]), differs]), ...forward },
  };
  if (w.stage.switched) return last;

  const backward = [w.set(original, w.new.get(copy))];
  const empty = w.new.isNull(copy);
  const reset = w.realDefault(copy, original.default?.sql);
  // A client that writes back every column it read may bring the null of a row that was not filled yet.
  const stale = all([empty, w.changed([original])]);
  const emptied = (depth: Depth): string => all([empty, w.named(copy, depth), not(w.named(original, depth))]);
  const written = (depth: Depth): string => all([any([w.changed([copy]), emptied(depth)]), not(stale)]);
  const early = w.stage.verified ? "false" : all([empty, w.named(original)]);
  const first_update = {
    when: any([written(0), reset.when]),
    body: [...reset.body, ...branch(all([written(1), not(early)]), backward)],
    ...(reset.when === "false" && early === "false" && { alone: backward }),
  };
  const given = (depth: Depth): string =>
    any([
      w.new.isSet(copy),
      original.default ? all([w.omitted(original, depth), not(w.omitted(copy, depth))]) : "false",
    ]);
  const named = original.default
    ? not(w.omitted(original))
    : original.found?.identity
      ? "false"
      : w.new.isSet(original);
  const overruled = `case when ${all([named, w.new.isSet(original), differs])} then ${w.hasForeignDefault(copy)} else false end`;
  return {
    ...last,
    first_update,
    first_insert: { when: given(0), body: branch(given(1), branch(not(overruled), backward)) },
    omissions: original.default ? [original, copy] : [],
    mentions: [original, copy].map((column) => ({ column, when: empty })),
  };
}

/** Recomputes a column after its inputs changed, but only while it holds the derived value and not one that was written. */
export function recompute(w: Writer, derived: Derived, condition = "true"): string[] {
  const { column, formula } = derived;
  const test = guarded(
    [`bellows_derived := ${all([w.old.agrees([derived]), condition])};`],
    [`bellows_derived := ${w.old.isNull(column)};`],
  );
  return branch(
    all([w.changed(formula.reads), not(w.changed([column])), not(w.named(column))]),
    block(
      ["bellows_derived boolean;"],
      [...test, ...branch("bellows_derived", w.convert(w.compute([derived]), [column]))],
    ),
  );
}

/** The rows in which an UPDATE's values alone do not show that it names the column. */
export function mentionOf(w: Writer, column: SyncColumn): { column: SyncColumn; when: string } {
  return { column, when: any([w.new.isNull(column), not(w.changed([column]))]) };
}

export function dropCode(w: Writer, derived: Derived): RuleCode {
  const { column } = derived;
  // The old release may rely on the column's default, so that stays in charge.
  if (column.default && !w.stage.switched) return {};
  const fill = w.stage.switched ? w.convert(w.compute([derived]), [column]) : w.compute([derived]);
  const isNoted = !column.notNull || column.default !== null;
  const missing = (depth: Depth): string =>
    any([column.notNull ? w.new.isNull(column) : "false", isNoted ? w.omitted(column, depth) : "false"]);
  return { omissions: isNoted ? [column] : [], last_insert: { when: missing(0), body: branch(missing(1), fill) } };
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
