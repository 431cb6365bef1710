// A derived column follows its inputs until a statement names it. The row cannot show that: the named value may be the
// derived one, and `now()` cannot be computed again. A column for it would be seen by the application, so a table of ours
// holds a hash of the row's key and the value.

import { closeRelations } from "../../postgres/sql/private.js";
import { PUBLISHES_OURS } from "../../postgres/sql/published.js";
import { literal, qualified } from "../../postgres/sql/quote.js";
import { branch, type RuleCode, type Writer } from "./code.js";
import type { Depth } from "./notes.js";
import { all, any, type Derived, not, type Row, type SyncColumn } from "./rule.js";

const tableOf = (tag: string): string => `bellows.sync_${tag}_named`;

export class KeptValues {
  constructor(
    private readonly tag: string,
    private readonly isUsed: boolean,
  ) {}

  /** It is safe to repeat. The index is not unique, so no writer waits for another. */
  create(): string[] {
    const table = tableOf(this.tag);
    const index = `create index if not exists sync_${this.tag}_named_hash on ${table} (hash)`;
    const definition = `table if not exists ${table} (hash bigint not null)`;
    // No publication takes in an unlogged table, and no subscriber has this one.
    const create = `do $$ begin if ${PUBLISHES_OURS} then create unlogged ${definition}; else create ${definition}; end if; end $$`;
    return this.isUsed ? [create, index, closeRelations(table)] : [];
  }

  drop(): string[] {
    return this.isUsed ? [`drop table if exists ${tableOf(this.tag)}`] : [];
  }
}

/** Without a key, a row is known by what the value is made from. */
const keyOf = (keys: readonly SyncColumn[], { formula }: Derived): readonly SyncColumn[] =>
  keys.length > 0 ? keys : formula.reads;

function hashOf(keys: readonly SyncColumn[], row: Row, derived: Derived): string {
  const values = [...keyOf(keys, derived), derived.column].map((each) => row.get(row.visible(each)));
  return `hashtextextended(row(${literal(derived.column.stored)}::text, ${values.join(", ")})::text, 0)`;
}

export function isKept(tag: string, keys: readonly SyncColumn[], row: Row, derived: Derived): string {
  return `exists (select from ${tableOf(tag)} bellows_kept where bellows_kept.hash = ${hashOf(keys, row, derived)})`;
}

/** Remembers a named value, and makes a later UPDATE count as naming it. `missing` tells an INSERT that brought none. */
export function keepCode(
  w: Writer,
  derived: Derived,
  primaryKey: readonly SyncColumn[],
  missing: (depth: Depth) => string,
): RuleCode {
  const { column } = derived;
  const key = keyOf(w.keys, derived);
  const insert = `insert into ${tableOf(w.tag)} select ${hashOf(w.keys, w.new, derived)} where not ${isKept(w.tag, w.keys, w.new, derived)};`;
  const keep = branch(w.stage.verified ? "true" : w.new.isSet(column), [insert]);
  // An upsert that meets its row only proposes a value. If it goes on to name the column, it does so as an UPDATE.
  const same = primaryKey
    .map((each) => w.new.visible(each))
    .map((each) => `bellows_row.${w.new.name(each)} = ${w.new.get(each)}`);
  const isNew =
    same.length > 0 ? `not exists (select from ${qualified(w.table)} bellows_row where ${all(same)})` : "true";
  const inserted = (depth: Depth): string => all([not(missing(depth)), not(w.arrived())]);
  const written = (depth: Depth): string => any([w.changed([column]), w.named(column, depth)]);
  // An input may itself be derived, and change only after this code has run.
  const affected = w.changed([...key.map((each) => w.new.visible(each)), ...w.inputs]);
  const recall = branch(isKept(w.tag, w.keys, w.old, derived), [`perform ${w.notes.write("named", column, 1)};`]);
  // Without a primary key, another row may share the entry.
  const forget =
    primaryKey.length > 0
      ? [`delete from ${tableOf(w.tag)} bellows_kept where bellows_kept.hash = ${hashOf(w.keys, w.old, derived)};`]
      : [];
  return {
    ...(forget.length > 0 && { keep_delete: { when: "true", body: forget } }),
    keep_insert: { when: inserted(0), body: branch(inserted(1), branch(isNew, keep)) },
    keep_update: {
      when: any([written(0), affected]),
      body: [
        ...branch(all([affected, not(written(1))]), recall),
        ...branch(written(1), [
          ...branch(w.changed([...key.map((each) => w.new.visible(each)), column]), forget),
          ...keep,
        ]),
      ],
    },
  };
}
