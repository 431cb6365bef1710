// A rollback drops the tables and columns that its plan made. What was written to them goes to the archive first.
import { BellowsError } from "../errors.js";
import type { Keeps, Task } from "../plan/step.js";
import type { Queryable } from "../postgres/connection/session.js";
import { ARCHIVE_SCHEMA, defaultName, digest, KEPT_BY, scaffoldName } from "../postgres/sql/names.js";
import { closeRelations, closeRoutines, createPrivateSchema } from "../postgres/sql/private.js";
import { PUBLISHES_OURS } from "../postgres/sql/published.js";
import { display, dollarQuoted, ident, literal, qualified } from "../postgres/sql/quote.js";
import type { StoredPlan } from "./stored-plan.js";

const block = (code: string): string => `do ${dollarQuoted(code)}`;

/** The SQL for one table or column. It reads the catalog as it runs, since a rollback must work whatever has happened. */
class Keeper {
  private readonly tag: string;
  private readonly source: string;
  private readonly work: string;
  private readonly trigger: string;
  private readonly label: string;

  constructor(
    private readonly plan: StoredPlan,
    private readonly keeps: Keeps,
  ) {
    const { table, column } = keeps;
    this.tag = digest(plan.id, String(plan.run), qualified(table), column ?? "");
    this.source = qualified(table);
    this.work = `bellows.kept_${this.tag}`;
    this.trigger = ident(scaffoldName("kept", column ?? "", [this.tag]));
    this.label = `${display(table)}${column === undefined ? "" : `.${column}`}`;
  }

  /** The archive gets built-in types alone, so that it keeps nothing of the plan's from being dropped. */
  private create(which: string, data: string): string {
    // A subscriber stops at a table that it lacks, and is sent no row of an unlogged one.
    return `execute format('create %s table ${this.work} as select %s from %s ${data}',
      case when ${PUBLISHES_OURS} then 'unlogged' end,
      (select string_agg(format('%I%s', attname, case when typnamespace <> 'pg_catalog'::regnamespace then '::text' end),
         ', ' order by attnum)
       from pg_attribute join pg_type t on t.oid = atttypid
       where attrelid = source and attnum > 0 and not attisdropped and (${which})), source);
    execute ${literal(closeRelations(this.work))};`;
  }

  /** Leaves no empty table behind. */
  private file(): string {
    const { table, column } = this.keeps;
    const name = defaultName(table.name, column === undefined ? [] : [column], this.tag, () => false);
    return `if not exists (select from ${this.work}) then drop table ${this.work}; return; end if;
    execute ${literal(createPrivateSchema(ARCHIVE_SCHEMA))};
    alter table ${this.work} set logged;
    comment on table ${this.work} is ${literal(`${this.label}${KEPT_BY}${this.plan.id}`)};
    alter table ${this.work} set schema ${ARCHIVE_SCHEMA};
    alter table ${ARCHIVE_SCHEMA}.kept_${this.tag} rename to ${ident(name)};`;
  }

  private withSource(code: string, more = ""): string {
    return block(`declare source regclass := to_regclass(${literal(this.source)}); ${more} begin ${code} end`);
  }

  private get names(): string {
    return `names text[] := array(select quote_ident(attname) from pg_attribute
      where attrelid = to_regclass('${this.work}') and attnum > 0 and attname <> '_bellows_at' order by attnum);`;
  }

  /** Under the lock of the drop. Nobody has a use for the table any more. */
  table(drop: Extract<Task, { kind: "transaction" }>): Task[] {
    const keep = this.withSource(`if source is null then return; end if; ${this.create("true", "")} ${this.file()}`);
    return [{ ...drop, sql: [keep, ...drop.sql] }];
  }

  /** The table is in use, so its rows are copied without a lock, while a trigger logs the writes that the copy misses. */
  column(drop: Extract<Task, { kind: "transaction" }>, column: string): Task[] {
    const { table, written = "true", isLogged = "true", unwritten } = this.keeps;
    const { work, source, trigger } = this;
    const value = `new.${ident(column)}::text`;
    const key = `(select (indkey::int2[])[:indnkeyatts - 1] from pg_index
      where indrelid = source and indisunique and indisvalid and indpred is null and indexprs is null
        and not exists (select from pg_attribute where attrelid = source and attnum = any (indkey)
          and (not attnotnull or attname = ${literal(column)}))
      order by indisprimary desc, indexrelid limit 1)`;
    // Without a key, only its other values tell which row is meant.
    const wanted = `attname = ${literal(column)} or coalesce(attnum = any (${key}::int2[]), not starts_with(attname, '_bellows_'))`;
    const log = this.withSource(
      `if not exists (select from pg_attribute where attrelid = source and attname = ${literal(column)}) then return; end if;
      ${this.create(wanted, "with no data")}
      alter table ${work} add _bellows_at timestamptz default clock_timestamp();
      if ${key} is not null then comment on table ${work} is 'keyed'; end if;
      execute format('create function ${work}() returns trigger language plpgsql security definer set search_path from current as %L',
        format('begin if (case tg_op when ''INSERT'' then %s else %s end) then insert into ${work} values (%s); end if; return null; end',
          ${literal(isLogged)}, ${literal(`${value} is distinct from old.${ident(column)}::text`)},
          (select string_agg(format('new.%I', attname), ', ' order by attnum) from pg_attribute
           where attrelid = '${work}'::regclass and attnum > 0 and attname <> '_bellows_at')));
      execute ${literal(closeRoutines(`${work}()`))};
      create trigger ${trigger} after insert or update of ${ident(column)} on ${source} for each row execute function ${work}();
      alter table ${source} enable always trigger ${trigger};`,
    );
    // The rows that were there before the column have the value that its default had then.
    const isNoFiller = `${value} <> all (array(select (attmissingval::text::text[])[1] from pg_attribute
      where atthasmissing and attname = ${literal(column)}
        and attrelid in (select ${literal(source)}::regclass union select relid from pg_partition_tree(${literal(source)}))))`;
    const copyWhere = (condition: string): string =>
      `execute format('insert into ${work} select new.%s, ''-infinity'' from %s new where %s',
        array_to_string(names, ', new.'), source, ${literal(condition)});`;
    const copy = this.withSource(
      `if source is null or cardinality(names) = 0 then return; end if;
      delete from ${work} where _bellows_at = '-infinity';
      begin ${copyWhere(unwritten ? `${written} and (${isNoFiller}) is not false` : written)}
      exception when others then ${copyWhere(isLogged)} end;`,
      this.names,
    );
    const finish = block(`declare ${this.names} begin
      if cardinality(names) = 0 then return; end if;
      names := array_remove(names, quote_ident(${literal(column)}));
      if obj_description('${work}'::regclass, 'pg_class') = 'keyed' then
        execute format('delete from ${work} a using ${work} b
          where b._bellows_at > ''-infinity'' and a._bellows_at < b._bellows_at and row(a.%s)::text = row(b.%s)::text',
          array_to_string(names, ', a.'), array_to_string(names, ', b.'));
      end if;
      alter table ${work} drop _bellows_at;
      ${this.file()} end`);
    const unlog = [`drop trigger if exists ${trigger} on ${source}`, `drop function if exists ${work}()`];
    return [
      {
        kind: "transaction",
        title: `Log the writes to ${this.label}`,
        locks: [{ table, mode: "share row exclusive" }],
        sql: [log],
      },
      { kind: "statement", title: `Keep what was written to ${this.label}`, table, sql: copy },
      { ...drop, sql: [...unlog, ...drop.sql] },
      { kind: "transaction", title: `Put what was written to ${this.label} in the archive`, locks: [], sql: [finish] },
    ];
  }
}

/** A step's undo, with the tasks that keep what it would drop. */
export function keepingUndo(plan: StoredPlan, { keeps, undo = [] }: Task): readonly Task[] {
  const drop = undo.at(-1);
  if (!keeps || drop?.kind !== "transaction") return undo;
  const keeper = new Keeper(plan, keeps);
  return [
    ...undo.slice(0, -1),
    ...(keeps.column === undefined ? keeper.table(drop) : keeper.column(drop, keeps.column)),
  ];
}

export interface Kept {
  /** The table or column that a rollback dropped. */
  readonly from: string;
  /** The table that holds what was written to it. */
  readonly table: string;
}

export async function readKept(q: Queryable, plan: string): Promise<Kept[]> {
  return q.query<Kept>(
    `select left(description, strpos(description, $2) - 1) as "from", format('%I.%I', nspname, relname) as "table"
     from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = relnamespace
       join pg_catalog.pg_description d on (d.objoid, d.classoid, d.objsubid) = (c.oid, c.tableoid, 0)
     where nspname = $1 and (right(description, length($2)) = $2 or strpos(description, $2 || '/') > 0) order by c.oid`,
    [ARCHIVE_SCHEMA, KEPT_BY + plan],
  );
}

/** Refuses to drop values that forced row security keeps us from copying. */
export async function requireKeepable(q: Queryable, steps: readonly Task[]): Promise<void> {
  for (const { table } of steps.flatMap(({ keeps }) => keeps ?? [])) {
    const hides = await q.query("select where pg_catalog.row_security_active(pg_catalog.to_regclass($1))", [
      qualified(table),
    ]);
    if (hides.length === 0) continue;
    throw new BellowsError(
      "data_loss",
      `Forced row security hides rows of ${display(table)}, so the rollback cannot keep what was written to its new columns.`,
      `Nothing was changed. Lift it for the rollback with \`alter table ${qualified(table)} no force row level security\`, or add --accept-data-loss.`,
    );
  }
}
