import type { Queryable } from "../../../postgres/connection/session.js";

/** Takes these schemas out of the scope until the transaction ends, with what a plan has made for them in ours. */
export async function leaveOut(tx: Queryable, schemas: readonly string[]): Promise<void> {
  await tx.query("select set_config('bellows.left_out', $1::text[]::text, true)", [schemas]);
}

export const LEFT_OUT = "(select unnest(nullif(current_setting('bellows.left_out', true), '')::text[]))";

const tagOf = (name: string): string => `substring(${name} from '^sync_([0-9a-f]{10})')`;
const isWanted = (name: string): string =>
  `(nspname = 'bellows' and ${tagOf(name)} in (table tags_left_out)) is not true`;

/** Common table expressions for the schemas, relations and columns that are copied. Extensions bring their own. */
export const SCOPE = `with
  members as (select classid, objid from pg_depend where deptype = 'e'),
  spaces as (
    select * from pg_namespace n where nspname !~ '^(pg_|information_schema$|bellows_queue$)'
      and (tableoid, oid) not in (table members) and nspname::text not in ${LEFT_OUT}),
  tags_left_out as (
    select ${tagOf("proname")} from pg_trigger join pg_proc p on p.oid = tgfoid join pg_class c on c.oid = tgrelid
      join pg_namespace n on n.oid = relnamespace
    where starts_with(proname, 'sync_') and nspname::text in ${LEFT_OUT}),
  rels as (
    select c.*, nspname, format('%I.%I', nspname, relname) as name
    from pg_class c join spaces s on s.oid = relnamespace
    where (c.tableoid, c.oid) not in (table members) and ${isWanted("relname")}),
  types as (
    select t.*, nspname, format('%I.%I', nspname, typname) as name
    from pg_type t join spaces s on s.oid = typnamespace where (t.tableoid, t.oid) not in (table members)),
  procs as (
    select p.*, nspname, format('%I.%I(%s)', nspname, proname, pg_get_function_identity_arguments(p.oid)) as name
    from pg_proc p join spaces s on s.oid = pronamespace
    where (p.tableoid, p.oid) not in (select classid, objid from pg_depend where deptype in ('e', 'i'))
      and ${isWanted("proname")}),
  cols as (
    select a.*, r.oid, r.name, nspname, relkind, relispartition, typstorage,
      pg_get_expr(adbin, adrelid) as expression
    from pg_attribute a join rels r on r.oid = attrelid join pg_type t on t.oid = atttypid
      left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
    where attnum > 0 and not attisdropped and relkind not in ('i', 'I', 'S'))`;

/** A statement that makes one kind of object: what follows FROM, and an expression for its SQL. */
export interface Kind {
  /** It offers `x.oid`, for the order, and `nspname`. */
  readonly from: string;
  readonly sql: string;
  /** An array that stands for the SQL where two schemas are compared. */
  readonly facts?: string;
}

/** An expression for `prefix` and the value, which is null if the value is. */
export const clause = (prefix: string, value: string): string => `'${prefix}' || (${value})::text`;

export const roleName = (oid: string): string => `case ${oid} when 0 then 'public' else ${oid}::regrole::text end`;

export const storageOptions = (options: string): string =>
  `(select '(' || string_agg(format('%I = %L', option_name, option_value), ', ' order by option_name) || ')'
    from pg_options_to_table(${options}))`;
