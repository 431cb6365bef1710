// The statements that install, change and remove one plan's triggers on one table.
import type { Relation } from "../../plan/step.js";
import { closeRoutines } from "../../postgres/sql/private.js";
import { display, dollarQuoted, ident, literal, qualified } from "../../postgres/sql/quote.js";
import { HOOKS, type Piece, type RuleCode, Writer } from "./code.js";
import { replaceCode } from "./replace-code.js";
import { all, any, formulasOf, type Rule, type Stage, type SyncColumn, targetsOf } from "./rule.js";
import { addCode, dropCode, fillCode, mirrorCode, respellCode } from "./single-code.js";
import { type TwinnedKey, turnCode } from "./turns.js";

export interface Sync {
  /** Names the triggers, and turns them off for the backfill. */
  readonly tag: string;
  readonly rules: readonly Rule[];
  readonly keys: readonly SyncColumn[];
  readonly isPartitioned: boolean;
  readonly twinned: readonly TwinnedKey[];
  /** The user's triggers that can edit a row. */
  readonly editors: readonly string[];
  readonly settings: Readonly<Record<string, string>>;
}

interface SyncTrigger extends Piece {
  readonly name: string;
  readonly event: "insert" | "update";
  readonly routine: string;
}

/**
 * Any role can set `bellows.bypass`, so it counts only for one that may run a batch, and not by a right that a security
 * definer function lends. No role is named, since a restored dump may belong to another.
 */
const MAY_BYPASS = `pg_has_role(session_user, current_user, 'member') and has_schema_privilege('bellows', 'usage') and has_function_privilege('bellows.run_batch'::regproc::oid, 'execute')`;

function codeOf(w: Writer, rule: Rule): RuleCode {
  switch (rule.kind) {
    case "mirror":
      return mirrorCode(w, rule.original, rule.copy);
    case "replace":
      return replaceCode(w, rule);
    case "add":
      return addCode(w, rule);
    case "drop":
      return dropCode(w, rule);
    case "fill":
      return fillCode(w, rule);
    case "respell":
      return respellCode(w, rule);
    case "default":
      return {};
  }
}

/** Triggers fire in the byte order of their names. */
function lastPrefix(editors: readonly string[]): string {
  return String.fromCodePoint(Math.max(126, ...editors.map((name) => (name.codePointAt(0) ?? 0) + 1)));
}

/** One stage's triggers, for the table under the name that it has then. */
export class Triggers {
  private readonly writer: Writer;
  private readonly triggers: readonly SyncTrigger[];
  private readonly flagged: readonly SyncColumn[];
  private readonly alter: string;

  constructor(
    private readonly sync: Sync,
    private readonly table: Relation,
    stage: Stage,
  ) {
    const { tag, rules, editors } = sync;
    const w = new Writer(tag, stage, sync.keys, sync.isPartitioned);
    const codes = [...rules.map((rule) => codeOf(w, rule)), ...sync.twinned.map((key) => turnCode(w, key))];
    if (rules.some(({ kind }) => kind === "replace" || (kind === "drop" && stage.switched))) codes.push(w.noteMoves());
    const backfilling = `(current_setting('bellows.bypass', true) is not distinct from '${tag}' and pg_trigger_depth() = 0 and ${MAY_BYPASS})`;
    const last = lastPrefix(editors);
    const triggers = HOOKS.flatMap((hook): SyncTrigger[] => {
      const first = hook.startsWith("first");
      const event = hook.endsWith("insert") ? "insert" : "update";
      // A later rule may read an earlier one's column, so the way back runs in reverse.
      const pieces = (first ? codes.toReversed() : codes).flatMap((code) => code[hook] ?? []);
      const when = any(pieces.map((piece) => piece.when));
      if (when === "false") return [];
      const alone = pieces.length === 1 ? pieces[0]?.alone : undefined;
      return [
        {
          name: `${first ? "!" : last}bellows_${tag}_${event}`,
          routine: `bellows.sync_${tag}_${hook}()`,
          event,
          when: event === "update" ? all([when, `not ${backfilling}`]) : when,
          body: pieces.flatMap((piece) => piece.body),
          ...(alone && { alone }),
        },
      ];
    });
    if (editors.length > 0) {
      // The backfill must change no other column, whatever the user's triggers do to the row.
      const kept = rules.flatMap((rule) =>
        stage.switched && rule.kind === "replace" ? rule.removed : targetsOf(rule),
      );
      const body = [...kept.map((column) => `${w.old.get(column)} := ${w.new.get(column)};`), "new := old;"];
      const name = `${last}${last}bellows_${tag}_backfill`;
      triggers.push({ name, routine: `bellows.sync_${tag}_backfill()`, event: "update", when: backfilling, body });
    }
    this.writer = w;
    this.triggers = triggers;
    this.flagged = codes.flatMap((code) => code.flagged ?? []);
    this.alter = `alter table ${qualified(table)}`;
  }

  get isEmpty(): boolean {
    return this.triggers.length === 0;
  }

  /** Replaces the code of triggers that are in place. */
  functions(): string[] {
    const formulas = this.sync.rules.flatMap(formulasOf);
    // A foreign key's action runs a trigger as the table's owner, but under the writer's search path.
    const pinned = Object.entries(this.sync.settings).filter(([name]) => formulas.length > 0 || name === "search_path");
    const options = [
      ...(formulas.some(({ reachesOut }) => reachesOut) ? ["security definer"] : []),
      ...pinned.map(([name, value]) => `set ${name} = ${name === "search_path" ? value : literal(value)}`),
    ];
    const created = this.triggers.map(({ routine, body, alone }) => {
      const code = [
        "#variable_conflict use_column",
        "begin",
        ...[...(alone ?? body), "return new;"].map((line) => `  ${line}`),
        "end",
      ];
      return `create or replace function ${routine} returns trigger language plpgsql ${alone ? "" : options.join(" ")} as ${dollarQuoted(code.join("\n"))}`;
    });
    return this.isEmpty ? [] : [...created, closeRoutines(...this.triggers.map(({ routine }) => routine))];
  }

  install(): string[] {
    const w = this.writer;
    return [
      ...this.functions(),
      ...this.triggers.flatMap(({ name, event, when, routine }) => [
        `create trigger ${ident(name)} before ${event} on ${qualified(this.table)} for each row${when === "true" ? "" : ` when (${when})`} execute function ${routine}`,
        `${this.alter} enable always trigger ${ident(name)}`,
      ]),
      ...this.flagged.map((column) => `${this.alter} alter ${w.new.name(column)} set default ${w.flagDefault(column)}`),
    ];
  }

  remove(): string[] {
    return [
      ...this.flagged.map((column) => `${this.alter} alter ${this.writer.new.name(column)} drop default`),
      ...this.triggers.flatMap(({ name, routine }) => [
        `drop trigger if exists ${ident(name)} on ${qualified(this.table)}`,
        `drop function if exists ${routine}`,
      ]),
    ];
  }

  /** A query for the partitions that came after the triggers: another transaction made their copies of them. */
  latePartitions(): string {
    const table = `${literal(qualified(this.table))}::regclass`;
    return `select relid from pg_partition_tree(${table}) join pg_trigger theirs on theirs.tgrelid = relid
    join pg_trigger ours on (ours.tgrelid, ours.tgname) = (${table}, theirs.tgname)
    where isleaf and ours.tgname = ${literal(this.triggers[0]?.name ?? "")} and not ours.xmin = theirs.xmin`;
  }

  /** A query for each trigger that is missing or off, on the table, a partition, or a table that has begun to inherit. */
  missing(): string {
    const table = `${literal(qualified(this.table))}::regclass`;
    const heirs = `select inhrelid::regclass from pg_inherits join pg_class on oid = inhrelid where inhparent = ${table} and not relispartition`;
    const names = this.triggers.map(({ name }) => literal(name)).join(", ");
    return `select format(case when member in (${heirs}) then 'The table %2$s has begun to inherit, and lacks the sync trigger %1$I.'
  else 'The sync trigger %I on %s was dropped or disabled.' end, wanted, member) || ${literal(` Rows of ${display(this.table)} may be out of step.`)} as problem
from unnest(array[${names}]::name[]) wanted, (select ${table} union select relid from pg_partition_tree(${table}) union ${heirs}) members(member)
where not exists (select from pg_trigger where tgrelid = member and tgname = wanted and tgenabled = 'A')`;
  }
}
