// A derived column follows its inputs until a statement names it. The row cannot show that: the named value may be the
// derived one, and `now()` cannot be computed again. A column for it would be seen by the application, so a table of ours
// holds a hash of the row's key and the value. An entry that a failed upsert or a deleted row leaves matches nothing.

import { closeRelations } from "../../postgres/sql/private.js";
import { literal } from "../../postgres/sql/quote.js";
import { branch, type RuleCode, type Writer } from "./code.js";
import type { Depth } from "./notes.js";
import { all, any, type Derived, not, type Row } from "./rule.js";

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
    return this.isUsed
      ? [`create table if not exists ${table} (hash bigint not null)`, index, closeRelations(table)]
      : [];
  }

  drop(): string[] {
    return this.isUsed ? [`drop table if exists ${tableOf(this.tag)}`] : [];
  }
}

/** Remembers a named value, and makes a later UPDATE count as naming it. `missing` tells an INSERT that brought none. */
export function keepCode(w: Writer, { column, formula }: Derived, missing: (depth: Depth) => string): RuleCode {
  if (formula.reads.length === 0) return {};
  const key = w.keys.length > 0 ? w.keys : formula.reads;
  const table = tableOf(w.tag);
  const hash = (row: Row): string =>
    `hashtextextended(row(${[`${literal(column.stored)}::text`, ...[...key, column].map((each) => row.get(each))].join(", ")})::text, 0)`;
  const isKept = (row: Row): string => `exists (select from ${table} kept where kept.hash = ${hash(row)})`;
  const keep = [`insert into ${table} select ${hash(w.new)} where not ${isKept(w.new)};`];
  const inserted = (depth: Depth): string => all([not(missing(depth)), not(w.arrived())]);
  const written = (depth: Depth): string => any([w.changed([column]), w.named(column, depth)]);
  // An input may itself be derived, and change only after this code has run.
  const affected = w.changed([...key, ...w.inputs]);
  const recall = branch(isKept(w.old), [`perform ${w.notes.write("named", column, 1)};`]);
  return {
    keep_insert: { when: inserted(0), body: branch(inserted(1), keep) },
    keep_update: {
      when: any([written(0), affected]),
      body: [...branch(all([affected, not(written(1))]), recall), ...branch(written(1), keep)],
    },
  };
}
