// The statements that install, change and remove one plan's triggers on one table.
import type { Relation } from "../../plan/step.js";
import { noteDefaults, restoreDefaults } from "../../postgres/sql/noted-default.js";
import { closeRoutines } from "../../postgres/sql/private.js";
import { display, dollarQuoted, ident, literal, qualified } from "../../postgres/sql/quote.js";
import { runEach } from "../../postgres/sql/run-each.js";
import { printsAlike } from "../retype/plain-cast.js";
import { addCode } from "./add-code.js";
import { HOOKS, type Piece, type RuleCode, Writer } from "./code.js";
import { KeptValues } from "./kept-values.js";
import { replaceCode } from "./replace-code.js";
import { all, any, formulasOf, type Rule, type Stage, type SyncColumn, targetsOf } from "./rule.js";
import { dropCode, fillCode, mirrorCode, respellCode } from "./single-code.js";
import { type TwinnedKey, turnCode } from "./turns.js";

export interface Sync {
  /** Names the triggers, and turns them off for the backfill. */
  readonly tag: string;
  readonly rules: readonly Rule[];
  readonly keys: readonly SyncColumn[];
  readonly primaryKey: readonly SyncColumn[];
  readonly isPartitioned: boolean;
  readonly twinned: readonly TwinnedKey[];
  /** The user's triggers that can edit a row. */
  readonly editors: readonly string[];
  /** A fill is to them as a plain UPDATE. */
  readonly firesTriggers: boolean;
  readonly settings: Readonly<Record<string, string>>;
}

interface SyncTrigger {
  readonly name: string;
  readonly event: string;
  readonly when: string;
  readonly routine: string;
}

interface SyncFunction extends Pick<Piece, "body" | "portable"> {
  readonly routine: string;
  /** It runs with Bellows' own rights. */
  readonly definer?: boolean;
}

/**
 * Any role can set `bellows.bypass`, so it counts only for one that may run a batch, and not by a right that a security
 * definer function lends. No role is named, since a restored dump may belong to another.
 */
const MAY_BYPASS = `pg_has_role(session_user, current_user, 'member') and has_schema_privilege('bellows', 'usage') and has_function_privilege('bellows.run_batch'::regproc::oid, 'execute')`;

function codeOf(w: Writer, rule: Rule, { primaryKey }: Sync): RuleCode {
  switch (rule.kind) {
    case "mirror":
      return mirrorCode(w, rule.original, rule.copy);
    case "replace":
      return replaceCode(w, rule);
    case "add":
      return addCode(w, rule, primaryKey);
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

/** After the switch the old columns follow the new ones. Those that another rule reads must do so before it runs. */
function afterSwitch(rules: readonly Rule[]): Rule[] {
  const others = rules.filter(({ kind }) => kind !== "replace");
  const read = others.flatMap(formulasOf).flatMap(({ reads }) => reads);
  const replaced = rules.filter((rule) => rule.kind === "replace").toReversed();
  const early = replaced.filter(({ removed }) => removed.some((column) => read.includes(column)));
  return [...early, ...others, ...replaced.filter((rule) => !early.includes(rule))];
}

function portableBody(pieces: readonly Piece[]): readonly string[] | undefined {
  if (pieces.every(({ portable }) => portable)) return pieces.flatMap(({ portable }) => portable ?? []);
  return pieces.length === 1 ? pieces[0]?.alone : undefined;
}

/** Whether more settings than the search path can change what the code does. A turn is taken by its key's text. */
function readsSettings({ rules, twinned }: Sync): boolean {
  const computing = rules.filter((rule) => formulasOf(rule).length > 0);
  const onlyCasts = (rule: Rule): boolean =>
    rule.kind === "replace" && !rule.writable && formulasOf(rule).every(({ cast }) => cast);
  const keys = twinned.flatMap(({ columns }) => columns);
  return computing.length > 0 && !(computing.every(onlyCasts) && keys.every(({ type }) => printsAlike(type)));
}

/** Triggers fire in the byte order of their names. */
function lastPrefix(editors: readonly string[]): string {
  return String.fromCodePoint(Math.max(126, ...editors.map((name) => (name.codePointAt(0) ?? 0) + 1)));
}

/** The triggers that leave the notes which the others read. They come first, and their conditions do all the work. */
function noteTriggers(w: Writer, codes: readonly RuleCode[], routine: string): SyncTrigger[] {
  const mentions = codes.flatMap((code) => code.mentions ?? []);
  const hasDefaults = codes.some(({ omissions }) => omissions?.length);
  const needed = hasDefaults ? "true" : any(mentions.map(({ when }) => when));
  if (needed === "false") return [];
  const only = (condition: string, work: string): string =>
    condition === "true" ? work : `case when ${condition} then ${work} else false end`;
  const name = `!bellows_${w.tag}_a`;
  return [
    { name, routine, event: hasDefaults ? "insert or update" : "update", when: only(needed, w.notes.start) },
    ...mentions.map(({ column, when }, at) => ({
      name: `${name}${at + 1}`,
      routine,
      event: `update of ${w.new.name(column)}`,
      when: only(when, `${w.notes.write("named", column, 0)} = ''`),
    })),
  ];
}

/** One stage's triggers, for the table under the name that it has then. */
export class Triggers {
  private readonly writer: Writer;
  private readonly triggers: SyncTrigger[];
  private readonly routines: SyncFunction[];
  private readonly omissions: readonly SyncColumn[];
  /** What the triggers of every stage share. */
  readonly kept: KeptValues;

  constructor(
    private readonly sync: Sync,
    private readonly table: Relation,
    stage: Stage,
  ) {
    const { tag, rules, editors } = sync;
    const formulas = rules.flatMap(formulasOf);
    const w = new Writer(
      tag,
      table,
      stage,
      sync.keys,
      sync.isPartitioned,
      formulas.flatMap(({ reads }) => reads),
    );
    const ordered = stage.switched ? afterSwitch(rules) : rules;
    const codes = [...ordered.map((rule) => codeOf(w, rule, sync)), ...sync.twinned.map((key) => turnCode(w, key))];
    const asksWhence = (rule: Rule): boolean =>
      rule.kind === "add" || (rule.kind === "replace" && (stage.switched || rule.writable));
    if (rules.some(asksWhence)) codes.push(w.noteMoves());
    const backfilling = `(current_setting('bellows.bypass', true) is not distinct from '${tag}' and pg_trigger_depth() = 0 and ${MAY_BYPASS})`;
    const last = lastPrefix(editors);
    const routineOf = (role: string): string => `bellows.sync_${tag}_${role}()`;
    const reachesOut = formulas.some((formula) => formula.reachesOut);
    const readsSequence = stage.switched && rules.some((rule) => rule.kind === "replace" && rule.identity);
    this.triggers = noteTriggers(w, codes, routineOf("note"));
    this.routines = this.triggers.length > 0 ? [{ routine: routineOf("note"), body: [], portable: [] }] : [];
    for (const hook of HOOKS) {
      const [place, event = ""] = hook.split("_");
      // A later rule may read an earlier one's column, so the way back runs in reverse.
      const pieces = (place === "first" ? codes.toReversed() : codes).flatMap((code) => code[hook] ?? []);
      const when = any(pieces.map((piece) => piece.when));
      if (when === "false") continue;
      const routine = routineOf(hook);
      this.triggers.push({
        name: `${place === "first" ? "!" : last}bellows_${tag}_${place === "keep" ? "a_" : ""}${event}`,
        routine,
        event,
        when: event === "update" ? all([when, `not ${backfilling}`]) : when,
      });
      this.routines.push({
        routine,
        body: [...pieces.flatMap((piece) => piece.body), ...(event === "delete" ? ["return old;"] : [])],
        portable: portableBody(pieces),
        definer: reachesOut || place === "keep" || (readsSequence && hook === "first_insert"),
      });
    }
    if (editors.length > 0) {
      const kept = rules.flatMap((rule) =>
        stage.switched && rule.kind === "replace" ? rule.removed : targetsOf(rule),
      );
      const inputs = rules.flatMap((rule) =>
        rule.kind === "mirror" ? [rule.original] : formulasOf(rule).flatMap(({ reads }) => reads),
      );
      // Whatever the user's triggers do to the row, the fill changes no other column. With `fire`, only none that it is made from.
      const body = sync.firesTriggers
        ? [...new Set(inputs)]
            .filter((column) => !kept.includes(column))
            .map((column) => `${w.new.get(column)} := ${w.old.get(column)};`)
        : [...kept.map((column) => `${w.old.get(column)} := ${w.new.get(column)};`), "new := old;"];
      const routine = routineOf("backfill");
      this.triggers.push({
        name: `${last}${last}bellows_${tag}_backfill`,
        routine,
        event: "update",
        when: backfilling,
      });
      this.routines.push({ routine, body });
    }
    this.writer = w;
    this.omissions = [...new Set(codes.flatMap((code) => code.omissions ?? []))];
    this.kept = new KeptValues(
      tag,
      codes.some((code) => code.keep_update),
    );
  }

  get isEmpty(): boolean {
    return this.triggers.length === 0;
  }

  /** Replaces the code of triggers that are in place. */
  functions(): string[] {
    const pinsAll = readsSettings(this.sync);
    // A foreign key's action runs a trigger as the table's owner, but under the writer's search path.
    const pinned = Object.entries(this.sync.settings)
      .filter(([name]) => pinsAll || name === "search_path")
      .map(([name, value]) => `set ${name} = ${name === "search_path" ? value : literal(value)}`)
      .sort();
    const created = this.routines.map(({ routine, body, portable, definer }) => {
      const code = [
        "#variable_conflict use_column",
        "begin",
        ...[...(portable ?? body), "return new;"].map((line) => `  ${line}`),
        "end",
      ];
      const options = portable ? [] : [...(definer ? ["security definer"] : []), ...pinned];
      return `create or replace function ${routine} returns trigger language plpgsql ${options.join(" ")} as ${dollarQuoted(code.join("\n"))}`;
    });
    return this.isEmpty ? [] : [...created, closeRoutines(...this.routines.map(({ routine }) => routine))];
  }

  install(): string[] {
    const w = this.writer;
    const table = qualified(this.table);
    const noted = this.omissions.map((column) => ({
      name: w.stage.switched ? column.final : column.stored,
      note: w.notes.write("omitted", column, 0),
    }));
    return [
      ...this.functions(),
      ...this.triggers.flatMap(({ name, event, when, routine }) => [
        `create trigger ${ident(name)} before ${event} on ${table} for each row${when === "true" ? "" : ` when (${when})`} execute function ${routine}`,
        `alter table ${table} enable always trigger ${ident(name)}`,
      ]),
      ...(noted.length > 0 ? [noteDefaults(this.table, noted)] : []),
    ];
  }

  remove(): string[] {
    return [
      ...(this.omissions.length > 0 ? [restoreDefaults(this.writer.notes.pending)] : []),
      ...this.triggers.map(({ name }) => `drop trigger if exists ${ident(name)} on ${qualified(this.table)}`),
      ...this.routines.map(({ routine }) => `drop function if exists ${routine}`),
    ];
  }

  /** Takes the place of whatever triggers the plan has on the table, whichever release or schema they were written for. */
  renew(): string[] {
    const ours = `pronamespace = 'bellows'::regnamespace and proname ~ '^sync_${this.sync.tag}_(?!count)'`;
    return [
      runEach(`select format('drop trigger %I on %s', tgname, tgrelid::regclass) from pg_trigger join pg_proc p on p.oid = tgfoid
    where tgparentid = 0 and ${ours}`),
      runEach(`select 'drop function ' || oid::regprocedure from pg_proc where ${ours}`),
      restoreDefaults(this.writer.notes.pending),
      ...this.kept.create(),
      ...this.install(),
    ];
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
