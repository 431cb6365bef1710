// A subscriber stops at the first row of a table or a column that it lacks, and FOR ALL TABLES publishes ours too.
import { BellowsError } from "../errors.js";
import type { Queryable } from "../postgres/connection/session.js";
import { PUBLISHES_OURS } from "../postgres/sql/published.js";

interface Shape {
  readonly publications: readonly string[];
  readonly schema: string;
  readonly name: string;
  readonly columns: readonly string[];
  readonly key: string | null;
}

// pg-boss names the partitions of its statistics after the day. They stay empty, and `openQueue` drops them.
const SHAPES = `select array_agg(distinct pubname::text) as publications, quote_ident(nspname) as schema, format('%I.%I', nspname, relname) as name,
    array(select format('%I %s', attname, case when typnamespace = 'pg_catalog'::regnamespace then format_type(atttypid, atttypmod) else 'text' end)
      from pg_attribute join pg_type t on t.oid = atttypid where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum) as columns,
    (select pg_get_constraintdef(oid) from pg_constraint where conrelid = c.oid and contype = 'p') as key
  from pg_publication_tables join pg_namespace n on nspname = schemaname join pg_class c on (relnamespace, relname) = (n.oid, tablename)
  where nspname in ('bellows', 'bellows_queue', 'bellows_archive') and not (relispartition and relname ~ '^queue_stats_')
  group by c.oid, nspname, relname order by name`;

export async function publishesOurs(q: Queryable): Promise<boolean> {
  return (await q.query(`select where ${PUBLISHES_OURS}`)).length > 0;
}

/** What gives a subscriber the table. Only its key is enforced there, so that no row can be refused. */
function statementsFor({ name, columns, key }: Shape, had: Shape | undefined): string[] {
  if (!had) return [`create table if not exists ${name} (${[...columns, ...(key ? [key] : [])].join(", ")});`];
  const added = columns.filter((column) => !had.columns.includes(column));
  return added.map((column) => `alter table ${name} add column if not exists ${column};`);
}

/** Runs `create` in the open transaction, and throws if it made anything that would be sent to a subscriber. */
export async function refuseIfPublished(tx: Queryable, create: () => Promise<unknown>): Promise<void> {
  const before = new Map((await tx.query<Shape>(SHAPES)).map((shape) => [shape.name, shape]));
  await create();
  const needed = (shape: Shape): string[] => statementsFor(shape, before.get(shape.name));
  const missing = (await tx.query<Shape>(SHAPES)).filter((shape) => needed(shape).length > 0);
  if (missing.length === 0) return;
  const publications = new Set(missing.flatMap((shape) => shape.publications));
  const schemas = new Set(missing.map(({ schema }) => `create schema if not exists ${schema};`));
  throw new BellowsError(
    "subscribers_not_ready",
    `The publication ${[...publications].join(", ")} would send the tables that Bellows is about to create for itself, and a subscriber stops at a table that it lacks.`,
    [
      "Nothing was changed. Run this on each subscriber, then repeat the command with --subscribers-ready (in the library, `subscribersReady: true`):",
      ...schemas,
      ...missing.flatMap(needed),
    ].join("\n"),
  );
}
