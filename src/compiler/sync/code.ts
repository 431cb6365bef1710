// The parts that trigger code is written from.

import type { Relation } from "../../plan/step.js";
import { literal } from "../../postgres/sql/quote.js";
import { type Depth, Notes } from "./notes.js";
import { all, any, type Derived, not, Row, type Stage, type SyncColumn } from "./rule.js";

/**
 * `first` runs before the user's triggers and carries new to old. `last` runs after them and carries old to new.
 * `keep` runs just before `last`, with Bellows' own rights, and remembers the values that statements named.
 */
export const HOOKS = [
  "first_insert",
  "first_update",
  "keep_insert",
  "keep_update",
  "keep_delete",
  "last_insert",
  "last_update",
] as const;
export type Hook = (typeof HOOKS)[number];

export interface Piece {
  /** The function is called only if this holds, so most writes never pay for it. */
  readonly when: string;
  readonly body: readonly string[];
  /**
   * A body that reads no setting and finds nothing by the search path, not even `=`. Fixed settings cost a row more than
   * the call itself, so a function whose pieces all have such a body goes without them.
   */
  readonly portable?: readonly string[];
  /** The same, but right only where `when` alone has called the function. */
  readonly alone?: readonly string[];
}

export interface RuleCode extends Partial<Record<Hook, Piece>> {
  /** The columns whose omission from an INSERT must be noticed. */
  readonly omissions?: readonly SyncColumn[];
  /** The columns whose place in a SET list must be noticed, each in the rows for which that matters. */
  readonly mentions?: readonly { readonly column: SyncColumn; readonly when: string }[];
}

const indent = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

export function branch(condition: string, then: readonly string[], otherwise: readonly string[] = []): string[] {
  if (condition === "true") return [...then];
  if (condition === "false") return [...otherwise];
  if (then.length === 0) return otherwise.length === 0 ? [] : branch(not(condition), otherwise);
  // In parentheses, since PL/pgSQL ends the condition at the first bare THEN.
  const rest = otherwise.length > 0 ? ["else", ...indent(otherwise)] : [];
  return [`if (${condition}) then`, ...indent(then), ...rest, "end if;"];
}

export function guarded(body: readonly string[], fallback: readonly string[]): string[] {
  return ["begin", ...indent(body), "exception when others then", ...indent(fallback), "end;"];
}

export function block(variables: readonly string[], body: readonly string[]): string[] {
  return ["declare", ...indent(variables), "begin", ...indent(body), "end;"];
}

/** Writes code for one table at one stage. */
export class Writer {
  readonly new: Row;
  readonly old: Row;
  readonly notes: Notes;

  /** `keys` are the columns that place a row: in a partition, or in the order of a verification. */
  constructor(
    readonly tag: string,
    readonly table: Relation,
    readonly stage: Stage,
    readonly keys: readonly SyncColumn[],
    private readonly isPartitioned: boolean,
    /** What any of the table's rules reads. */
    readonly inputs: readonly SyncColumn[],
  ) {
    this.new = new Row("new", stage.switched);
    this.old = new Row("old", stage.switched);
    this.notes = new Notes(tag);
  }

  changed(columns: readonly SyncColumn[]): string {
    return any(
      columns.map((column) => {
        const [now, before] = [this.new.get(column), this.old.get(column)];
        return column.type.exact
          ? `${now} is distinct from ${before}`
          : `not record_image_eq(row(${now}), row(${before}))`;
      }),
    );
  }

  /** A row that moves before it is filled could slip past both the backfill and its verification. */
  movedUnfilled(columns: readonly SyncColumn[]): string {
    return all([...columns.map((column) => this.new.isNull(column)), this.changed(this.keys)]);
  }

  // A row that moves to another partition is inserted there, and must not be taken for one that lacks its old columns.
  // So the update leaves a note of its keys.

  private get note(): { readonly name: string; readonly keys: string } {
    const keys = `row(${this.keys.map((column) => this.new.get(column)).join(", ")})::text`;
    return { name: `'bellows.m${this.tag}'`, keys };
  }

  /** It runs after every rule's code. */
  noteMoves(): RuleCode {
    if (!this.isPartitioned) return {};
    const { name, keys } = this.note;
    const moves = this.changed(this.keys);
    return {
      last_update: { when: moves, body: branch(moves, [`perform set_config(${name}, ${keys}, true);`]) },
      last_insert: { when: `current_setting(${name}, true) <> ''`, body: [`perform set_config(${name}, '', true);`] },
    };
  }

  /** The inserted row comes from another partition, with its own values in `columns`. */
  arrived(columns: readonly SyncColumn[] = []): string {
    if (!this.isPartitioned) return "false";
    const { name, keys } = this.note;
    const required = columns.filter(({ notNull }) => notNull).map((column) => this.new.isSet(column));
    return all([`current_setting(${name}, true) is not distinct from ${keys}`, ...required]);
  }

  set(column: SyncColumn, value: string): string {
    return `${this.new.get(column)} := ${value};`;
  }

  compute(derived: readonly Derived[]): string[] {
    return derived.map(({ column, formula }) => this.set(column, formula.render(this.new)));
  }

  /** Runs `body`. Unless the stage is strict, an error in it empties `columns` and lets the write through. */
  convert(body: readonly string[], columns: readonly SyncColumn[]): string[] {
    if (this.stage.strict) return [...body];
    return guarded(
      body,
      columns.map((column) => this.set(column, "null")),
    );
  }

  /** Takes back what a statement did to the columns. */
  restore(columns: readonly SyncColumn[]): string[] {
    return columns.map((column) => this.set(column, this.old.get(column)));
  }

  /** Its default gave the column its value. It must be among the rule's `omissions`. */
  omitted(column: SyncColumn, depth: Depth = 1): string {
    return this.notes.has("omitted", column, depth);
  }

  /** The UPDATE names the column. It must be among the rule's `mentions`. */
  named(column: SyncColumn, depth: Depth = 1): string {
    return this.notes.has("named", column, depth);
  }

  /** Empties the columns that their defaults have filled too early. */
  unset(columns: readonly SyncColumn[]): string[] {
    return columns.flatMap((column) =>
      column.isPreset ? branch(this.omitted(column), [this.set(column, "null")]) : [],
    );
  }

  /** Someone has just set a default on the column. It leaves no note, and must not pass for the new release's value. */
  hasForeignDefault(column: SyncColumn): string {
    return `exists (select from pg_attrdef join pg_attribute on (attrelid, attnum) = (adrelid, adnum)
    where adrelid = tg_relid and attname = ${literal(column.stored)} and pg_get_expr(adbin, adrelid) !~ 'set_config')`;
  }

  /** `set column = default` gives a null while the column has no default of its own yet, and must get the real one. */
  realDefault(column: SyncColumn, value = column.default?.sql): Piece {
    if (value === undefined) return { when: "false", body: [] };
    const asked = (depth: Depth): string =>
      all([this.new.isNull(column), this.omitted(column, depth), this.named(column, depth)]);
    return { when: asked(0), body: branch(asked(1), [this.set(column, value)]) };
  }
}
