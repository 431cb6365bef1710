// Trigger code for new columns that stand for old ones.
import { literal, qualified } from "../../postgres/sql/quote.js";
import { castBack, castForward, misfit } from "./cast-code.js";
import { block, branch, guarded, type Piece, type RuleCode, type Writer } from "./code.js";
import type { Depth } from "./notes.js";
import { all, any, type Derived, not, type Replace, type SyncColumn } from "./rule.js";
import { mentionOf, recompute } from "./single-code.js";

const columnsOf = (derived: readonly Derived[]): SyncColumn[] => derived.map(({ column }) => column);
const inputsOf = (derived: readonly Derived[]): SyncColumn[] => derived.flatMap(({ formula }) => formula.reads);

export function replaceCode(w: Writer, rule: Replace): RuleCode {
  const columns = columnsOf(rule.added);
  if (w.stage.switched) {
    const proof = rule.guessed ? branch(not(w.new.agrees(rule.added)), [misfit(rule)]) : [];
    const kept = intact(w, rule);
    const general = oneWay(w, rule.down, rule.retyped, proof, kept);
    const following = kept === "false" ? castBack(w, rule, general) : general;
    if (!rule.retyped) return following;
    return { ...following, omissions: rule.identity ? [] : columns, first_insert: byPosition(w, rule) };
  }
  if (!rule.writable) return castForward(w, rule, oneWay(w, rule.added, true));
  const touched = any([w.changed(columns), ...columns.map((column) => w.new.isNull(column))]);
  return {
    omissions: [...columns, ...rule.removed],
    mentions: [
      ...columns.map((each) => mentionOf(w, each)),
      ...rule.removed.map((column) => ({ column, when: touched })),
    ],
    ...inserts(w, rule),
    first_update: newToOld(w, rule),
    last_update: oldToNew(w, rule),
  };
}

/**
 * An INSERT without a column list still reaches the hidden original, which kept its place. Its value must not be lost.
 * A row that is cloned, or moves to another partition, brings both columns. Then the visible one counts.
 */
function byPosition(w: Writer, { added, removed, down, identity }: Replace): Piece {
  const given = any(removed.map((column) => w.new.isSet(column)));
  const columns = columnsOf(added);
  if (!identity) {
    const only = (depth: Depth): string => all([given, ...columns.map((column) => w.omitted(column, depth))]);
    return { when: only(0), body: branch(only(1), w.compute(added)) };
  }
  // An identity has no default to leave a note, but an omitted one holds what its sequence has just given.
  const drawn = columns.map(
    (column) =>
      `${w.new.get(column)} = currval(pg_get_serial_sequence(${literal(qualified(w.table))}, ${literal(column.final)}))`,
  );
  return { when: given, body: branch(given, provided(all([...drawn, not(w.new.agrees(down))]), w.compute(added))) };
}

/** The application cannot see these columns, so they simply follow their formulas. */
function oneWay(
  w: Writer,
  derived: readonly Derived[],
  isShadow: boolean,
  after: readonly string[] = [],
  kept = "false",
): RuleCode {
  if (derived.length === 0) return {};
  const columns = columnsOf(derived);
  const cannotFail = after.length === 0 && derived.every(({ formula }) => formula.cast?.isTotal);
  const fill = cannotFail ? w.compute(derived) : w.convert([...w.compute(derived), ...after], columns);
  const stale = any([w.changed(inputsOf(derived)), isShadow ? w.movedUnfilled(columns) : "false"]);
  return {
    last_insert: { when: "true", body: unless(kept, fill) },
    // A client that loaded `select *` writes them back, with whatever they held then.
    last_update: { when: any([stale, w.changed(columns)]), body: branch(stale, fill, w.restore(columns)) },
  };
}

/** A condition that raises an error does not hold. */
function provided(condition: string, then: readonly string[], otherwise: readonly string[] = []): string[] {
  if (condition === "false" || then.length + otherwise.length === 0) return [...otherwise];
  const test = guarded([`bellows_holds := ${condition};`], ["bellows_holds := false;"]);
  return block(["bellows_holds boolean;"], [...test, ...branch("bellows_holds", then, otherwise)]);
}

const unless = (condition: string, body: readonly string[]): string[] => provided(condition, [], body);

/** The old columns already give the new values. Then `down` has nothing to add, and could only lose detail. */
function explained(w: Writer, { added }: Replace): string {
  return added.some(({ formula }) => formula.varies) ? "false" : w.new.agrees(added);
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
  const named = (column: SyncColumn): string => not(w.omitted(column));
  const written = removed.filter(({ found }) => !found?.identity && !found?.generated);
  const oldNamed = any(written.map(named));
  const newNamed = any(columns.map(named));
  const required = columnsOf(down).flatMap((column) => (column.notNull ? [w.new.isNull(column)] : []));
  // An insert of a whole row names both shapes, and leaves empty the one that its release does not know.
  const newRelease = any([
    ...columns.map((column) => w.new.isSet(column)),
    all([newNamed, not(oldNamed)]),
    // The old release cannot leave a required column empty.
    all([any(required), any([newNamed, not(oldNamed)])]),
    w.stage.verified ? w.arrived(removed) : "false",
  ]);
  const defaults = columns.flatMap((column) =>
    column.default ? branch(all([w.new.isNull(column), w.omitted(column)]), [w.set(column, column.default.sql)]) : [],
  );
  const missing = any([
    ...required,
    ...columnsOf(down).map((column) => all([w.new.isNull(column), w.omitted(column)])),
  ]);
  const up = w.convert(w.compute(added), columns);
  const oldGiven = any(written.map((column) => all([w.new.isSet(column), named(column)])));
  const foreign = columns.flatMap((column) =>
    branch(all([oldGiven, w.new.isSet(column)]), branch(w.hasForeignDefault(column), [w.set(column, "null")])),
  );
  return {
    first_insert: {
      when: "true",
      body: [
        ...w.unset(columns),
        ...foreign,
        ...branch(
          newRelease,
          [...defaults, ...branch(missing, w.compute(down), unless(explained(w, rule), w.compute(down)))],
          [`perform ${w.notes.write("oldRelease", lead, 1)};`],
        ),
      ],
    },
    // If the old columns no longer match, a trigger of the user's has edited them.
    last_insert: {
      when: "true",
      body: branch(w.notes.has("oldRelease", lead, 1), up, branch(not(w.new.agrees(down)), up)),
    },
  };
}

function newToOld(w: Writer, rule: Replace): Piece {
  const columns = columnsOf(rule.added);
  const resets = columns.map((column) => w.realDefault(column));
  const [changed, oldChanged] = [w.changed(columns), w.changed(rule.removed)];
  const oldNamed = any(rule.removed.map((column) => w.named(column)));
  const empty = all(columns.map((column) => w.new.isNull(column)));
  const emptied = (depth: Depth): string => all([empty, any(columns.map((column) => w.named(column, depth)))]);
  // Beside a value for the old shape, nulls in the new one come from a read of the row before it was filled.
  const stale = all([empty, w.stage.verified && rule.down.length === 0 ? "false" : oldChanged]);
  const early = all([empty, oldNamed, w.stage.verified ? not(changed) : "true"]);
  const down = w.compute(rule.down);
  const carry = branch(all([changed, not(oldChanged), not(oldNamed)]), down, unless(explained(w, rule), down));
  return {
    when: any([changed, emptied(0), ...resets.map(({ when }) => when)]),
    body: [
      ...resets.flatMap(({ body }) => body),
      ...branch(any([stale, early]), w.restore(columns), branch(any([changed, emptied(1)]), carry)),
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
  const others =
    down.length === 0
      ? []
      : [
          ...added.flatMap((derived) =>
            recompute(w, derived, w.stage.verified ? not(backward) : any([unfilled, not(backward)])),
          ),
          ...branch(
            all([w.changed(inputsOf(down)), not(unfilled), not(backward)]),
            unless(explained(w, rule), w.compute(down)),
          ),
        ];
  const moved = all([w.movedUnfilled(columns), not(w.changed(columns))]);
  // A named value that has not changed is the statement's own if the old columns follow from it. Otherwise the old
  // release has only written back what it loaded.
  const named =
    down.length > 0 || rule.byApp ? all([any(columns.map((each) => w.named(each))), not(unfilled)]) : "false";
  const newWrote = all([any([w.changed(columns), named]), backward]);
  const inputs =
    down.length > 0 ? [...inputsOf(added), ...inputsOf(down).filter((each) => !columns.includes(each))] : [];
  return {
    when: any([w.changed([...removed, ...inputs]), moved]),
    body: branch(
      any([w.changed(removed), w.stage.verified ? "false" : moved]),
      branch(not(newWrote), up),
      branch(not(w.changed(columns)), others),
    ),
  };
}
