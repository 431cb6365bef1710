// Which columns a statement named. A trigger sees only values, and a named value can be the old one, or the default.
//
// An omitted column's default leaves a note, and so does an UPDATE OF trigger. Each depth of nested triggers has its own
// notes. A role can set any setting, so the first trigger of each row starts afresh, and keeps only the defaults' notes.

import { digest } from "../../postgres/sql/names.js";
import type { SyncColumn } from "./rule.js";

/** 0 in a default or a WHEN clause, and 1 in a trigger's function. */
export type Depth = 0 | 1;

/** Only `omitted` is in lower case, which is how the first trigger tells it from the rest. */
const LETTERS = { omitted: "o", named: "N", oldRelease: "R" } as const;
export type Note = keyof typeof LETTERS;

export class Notes {
  /** The start of the name of the setting that defaults write to. */
  readonly pending: string;

  constructor(private readonly tag: string) {
    this.pending = `bellows.d${tag}_`;
  }

  private setting(note: Note | "row", depth: Depth): string {
    const name = note === "omitted" ? this.pending : `bellows.r${this.tag}_`;
    return `'${name}' || (pg_trigger_depth()${depth ? " - 1" : ""})::text`;
  }

  private token(note: Note, column: SyncColumn): string {
    return `'${LETTERS[note]}${digest(column.stored)}'`;
  }

  /** An expression that leaves the note, and gives some text. */
  write(note: Note, column: SyncColumn, depth: Depth): string {
    const name = this.setting(note, depth);
    return `set_config(${name}, concat(current_setting(${name}, true), ${this.token(note, column)}), true)`;
  }

  has(note: Note, column: SyncColumn, depth: Depth): string {
    return `strpos(coalesce(current_setting(${this.setting("row", depth)}, true), ''), ${this.token(note, column)}) > 0`;
  }

  /** The condition of each row's first trigger. It does the work itself and is false, so no function is called. */
  get start(): string {
    const [pending, row] = [this.setting("omitted", 0), this.setting("row", 0)];
    const [fresh, stale] = [pending, row].map((name) => `coalesce(current_setting(${name}, true), '')`);
    return `case when ${fresh} = '' and ${stale} = '' then false
    when set_config(${row}, lower(${fresh} collate "C"), true) = '' then false else set_config(${pending}, '', true) <> '' end`;
  }
}
