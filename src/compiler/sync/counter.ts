// Counts the writes through the old shape, in a sequence: no row to contend for, and none to vacuum.
import type { Relation } from "../../plan/step.js";
import { closeRelations, closeRoutines } from "../../postgres/sql/private.js";
import { dollarQuoted, ident, idents, literal, qualified } from "../../postgres/sql/quote.js";

export interface Counted {
  /** True of an inserted row that names the old shape. */
  readonly inserted: string;
  /** The old columns. Null if the whole table goes. */
  readonly columns: readonly string[] | null;
  readonly isPartitioned: boolean;
}

interface CountTrigger {
  readonly name: string;
  readonly on: string;
  readonly each: "row" | "statement";
  readonly when: string;
}

export class Counter {
  readonly sequence: Relation;
  private readonly routine: string;
  private readonly triggers: readonly CountTrigger[];

  constructor(
    tag: string,
    private readonly table: Relation,
    { inserted, columns, isPartitioned }: Counted,
  ) {
    this.sequence = { schema: "bellows", name: `sync_${tag}_writes` };
    this.routine = `bellows.sync_${tag}_count()`;
    // These names sort before the sync triggers', which would fill the old columns of the new release's rows.
    const name = `!bellows_${tag}_count`;
    const update = columns ? `update of ${idents(columns)}` : "update or delete";
    const triggers: CountTrigger[] = [
      { name: `${name}_insert`, on: "insert", each: "row", when: inserted },
      // Counting each row would slow a bulk update by half, but a statement on a partition fires only row triggers.
      { name: `${name}_update`, on: update, each: isPartitioned ? "row" : "statement", when: "true" },
    ];
    this.triggers = triggers;
  }

  install(): string[] {
    const sequence = `${literal(qualified(this.sequence))}::regclass`;
    // nextval would change what lastval() gives the application, which some drivers take for the id of a new row.
    const code = `begin
  perform setval(${sequence}, coalesce(pg_sequence_last_value(${sequence}), 0) + 1);
  if tg_op = 'DELETE' then return old; end if;
  return new;
end`;
    return [
      `create sequence if not exists ${qualified(this.sequence)}`,
      `create or replace function ${this.routine} returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as ${dollarQuoted(code)}`,
      closeRoutines(this.routine),
      closeRelations(qualified(this.sequence)),
      // What a foreign key's action writes, at a greater depth, is not the application's doing.
      ...this.triggers
        .filter(({ when }) => when !== "false")
        .flatMap(({ name, on, each, when }) => [
          `create trigger ${ident(name)} before ${on} on ${qualified(this.table)} for each ${each} when (pg_trigger_depth() = 0${when === "true" ? "" : ` and ${when}`}) execute function ${this.routine}`,
          `alter table ${qualified(this.table)} enable always trigger ${ident(name)}`,
        ]),
    ];
  }

  private dropTriggers(): string[] {
    return this.triggers.map(({ name }) => `drop trigger if exists ${ident(name)} on ${qualified(this.table)}`);
  }

  /** Takes the place of another counter of the table, and goes on from its count. */
  renew(): string[] {
    return [...this.dropTriggers(), ...this.install()];
  }

  remove(): string[] {
    return [
      ...this.dropTriggers(),
      `drop function if exists ${this.routine}`,
      `drop sequence if exists ${qualified(this.sequence)}`,
    ];
  }
}
