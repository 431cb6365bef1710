// Trigger code for a new column that follows the columns which it is made from.
import { branch, guarded, type RuleCode, type Writer } from "./code.js";
import { keepCode } from "./kept-values.js";
import type { Depth } from "./notes.js";
import { all, any, type Derived, not, Row, type SyncColumn } from "./rule.js";
import { mentionOf, recompute } from "./single-code.js";

class VisibleRow extends Row {
  override get(column: SyncColumn): string {
    return super.get(this.visible(column));
  }
}

/** An input whose type has changed holds a value that its hidden original, which `up` was written for, cannot. */
function outgrown(row: Row, { formula }: Derived): string {
  const retyped = formula.reads.filter((column) => row.visible(column) !== column);
  return any(retyped.map((column) => all([row.isNull(column), row.isSet(row.visible(column))])));
}

export function addCode(w: Writer, derived: Derived, primaryKey: readonly SyncColumn[]): RuleCode {
  const { column, formula } = derived;
  const { verified } = w.stage;
  const empty = w.new.isNull(column);
  const fromVisible = [w.set(column, formula.render(new VisibleRow("new", w.stage.switched)))];
  const fill = branch(
    outgrown(w.new, derived),
    guarded(fromVisible, [w.set(column, "null")]),
    w.convert(w.compute([derived]), [column]),
  );
  const missing = (depth: Depth): string => all([empty, column.notNull ? "true" : w.omitted(column, depth)]);
  const reset = w.realDefault(column);
  const emptied = all([empty, w.old.isSet(column)]);
  const changed = w.changed([...formula.reads, ...formula.reads.map((each) => w.new.visible(each))]);
  const unnamed = all([changed, not(w.changed([column])), not(w.named(column))]);
  // Until the verification has ended a null means "not filled yet", even where a client writes it back.
  const refill = verified ? all([any([outgrown(w.old, derived), outgrown(w.new, derived)]), unnamed]) : empty;
  return {
    omissions: !column.notNull || column.default ? [column] : [],
    mentions: [mentionOf(w, column)],
    ...(column.isPreset && { first_insert: { when: w.omitted(column, 0), body: w.unset([column]) } }),
    first_update: {
      when: any([reset.when, emptied]),
      body: [...reset.body, ...branch(verified ? "false" : emptied, w.restore([column]))],
    },
    ...keepCode(w, derived, primaryKey, missing),
    last_insert: { when: empty, body: branch(verified ? missing(1) : empty, fill) },
    last_update: { when: any([changed, w.movedUnfilled([column])]), body: branch(refill, fill, recompute(w, derived)) },
  };
}
