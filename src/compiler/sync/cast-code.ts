// Cheaper trigger code for a hidden column that is a plain cast of the visible one.
// It runs under the writer's search path, so every function, operator and type in it is named with its schema.
import { literal } from "../../postgres/sql/quote.js";
import { branch, type RuleCode, type Writer } from "./code.js";
import { all, any, not, type Replace, type SyncColumn } from "./rule.js";

const identical = (one: string, other: string): string => `pg_catalog.record_image_eq(row(${one}), row(${other}))`;

/** Stops a value that the way back would change. */
export function misfit({ added }: Replace): string {
  const message = `The value of ${added.map(({ column }) => column.final)} does not fit the type that it is going back to`;
  return `raise data_exception using message = ${literal(message)};`;
}

/** Gives the general code its portable bodies. */
function withBodies({ last_insert, last_update }: RuleCode, insert: string[], update: string[]): RuleCode {
  return {
    last_insert: last_insert && { ...last_insert, portable: insert },
    last_update: last_update && { ...last_update, portable: update },
  };
}

/** As in the general code, an update that leaves the inputs alone leaves the column alone. */
function whenStale(w: Writer, column: SyncColumn, inputs: readonly SyncColumn[], fill: string[]): string[] {
  const changed = (columns: readonly SyncColumn[]): string =>
    any(columns.map((each) => not(identical(w.new.get(each), w.old.get(each)))));
  return branch(any([changed(inputs), all([w.new.isNull(column), changed(w.keys)])]), fill, w.restore([column]));
}

/** Until `switch-reads`, the shadow follows the original. */
export function castForward(w: Writer, { added: [up] }: Replace, general: RuleCode): RuleCode {
  const cast = up?.formula.cast;
  if (!up || !cast || !general.last_update) return general;
  const assign = [w.set(up.column, cast.render(w.new))];
  if (!cast.isTotal) {
    const fill = w.convert(assign, [up.column]);
    return withBodies(general, fill, whenStale(w, up.column, up.formula.reads, fill));
  }
  // The shadow has one right value, so it is always safe to assign. The backfill brings that value, and calls nothing.
  const when = all([general.last_update.when, not(w.new.agrees([up]))]);
  return withBodies({ ...general, last_update: { ...general.last_update, when } }, assign, assign);
}

/** From `switch-reads` on, the hidden original follows the new column, and is left empty where it cannot. */
export function castBack(w: Writer, rule: Replace, general: RuleCode): RuleCode {
  const [[up], [down]] = [rule.added, rule.down];
  const [forward, back] = [up?.formula.cast, down?.formula.cast];
  if (!up || !down || !forward || !back) return general;
  const [value, assign] = [w.new.get(up.column), [w.set(down.column, back.render(w.new))]];
  if (forward.limit && back.limit && !w.stage.strict) {
    // Between integers a comparison tells what fits, which saves each row a subtransaction.
    const fits = `${value} operator(pg_catalog.>=) (${-back.limit - 1n}) and ${value} operator(pg_catalog.<=) ${back.limit}`;
    const fill = branch(back.isTotal ? "true" : fits, assign, [w.set(down.column, "null")]);
    return withBodies(general, fill, fill);
  }
  // A type with a length or a precision is spelled with keywords, which no search path changes.
  const type = w.new.type(up.column);
  const again = `${forward.render(w.new)}${type.includes("(") ? `::${type}` : ""}`;
  const proof = rule.guessed ? branch(not(identical(value, again)), [misfit(rule)]) : [];
  const fill = w.convert([...assign, ...proof], [down.column]);
  return withBodies(general, fill, whenStale(w, down.column, down.formula.reads, fill));
}
