import type { Queryable } from "../../postgres/connection/session.js";
import type { StoredPlan } from "../../store/stored-plan.js";
import { advice, type Finding, orFine, problem } from "./finding.js";

interface Found {
  readonly name: string;
  readonly label: string;
}

/** What partitions inherit is left out: it goes with its parent's. */
const SCAFFOLDING = `
  with scaffolding (name, class, id, part) as (
    select relname, 'pg_class'::regclass, oid, 0 from pg_class
    where starts_with(relname, '_bellows_') and not relispartition and relpersistence <> 't'
      and not exists (select from pg_constraint where conindid = pg_class.oid and contype in ('p', 'u', 'x'))
    union all select attname, 'pg_class'::regclass, attrelid, attnum from pg_attribute join pg_class c on c.oid = attrelid
    where starts_with(attname, '_bellows_') and attinhcount = 0 and relkind in ('r', 'p') and relpersistence <> 't'
    union all select conname, 'pg_constraint'::regclass, oid, 0 from pg_constraint
    where conname ~ '(^|~)_bellows_' and coninhcount = 0 and conparentid = 0 and contype <> 'n'
    union all select typname, 'pg_type'::regclass, oid, 0 from pg_type
    where starts_with(typname, '_bellows_') and typtype = 'e'
    union all select tgname, 'pg_trigger'::regclass, t.oid, 0
    from pg_trigger t join pg_proc p on p.oid = tgfoid join pg_namespace n on n.oid = pronamespace
    where nspname in ('bellows', 'bellows_archive') and tgparentid = 0
    union all select proname, 'pg_proc'::regclass, p.oid, 0 from pg_proc p join pg_namespace n on n.oid = pronamespace
    where nspname in ('bellows', 'bellows_archive') and prorettype = 'trigger'::regtype)
  select scaffolding.name, type || ' ' || identity as label, class = 'pg_trigger'::regclass as fires
  from scaffolding, pg_identify_object(class, id, part)
  where schema is distinct from 'bellows_archive' or class = 'pg_proc'::regclass order by 2`;

/** An index is invalid while it is built. Another role's build hides its index, but shows its lock on the table. */
const INVALID_INDEXES = `
  select relname as name, indexrelid::regclass::text as label, relkind = 'I' as partitioned
  from pg_index join pg_class c on c.oid = indexrelid
  where not indisvalid and not exists (
    select from pg_stat_progress_create_index build join pg_locks l using (pid)
    where datname = current_database() and l.relation = indrelid and coalesce(index_relid, indexrelid) = indexrelid)
  order by 2`;

export async function checkLeftovers(q: Queryable, inFlight: readonly StoredPlan[]): Promise<Finding[]> {
  const steps = JSON.stringify(inFlight.map(({ program, rollbackSteps }) => [program.steps, rollbackSteps]));
  // A generated name holds a digest, which reads the same however the name is quoted.
  const digests = new Set(steps.match(/[0-9a-f]{10}(?![0-9a-f])/g));
  const isInUse = (name: string): boolean => {
    const digest = name.match(/[0-9a-f]{10}(?![0-9a-f])/g)?.at(-1);
    return digest === undefined ? steps.includes(JSON.stringify(name)) : digests.has(digest);
  };
  const orphans = (await q.query<Found & { fires: boolean }>(SCAFFOLDING)).filter(({ name }) => !isInUse(name));
  const invalid = await q.query<Found & { partitioned: boolean }>(INVALID_INDEXES);
  const findings = [
    ...orphans.map(({ label, fires }) =>
      problem(
        `The ${label} was made by Bellows, and belongs to no plan in flight.`,
        fires ? "It still runs on every write. Drop it." : "Check that nothing needs it, then drop it.",
      ),
    ),
    ...invalid
      .filter(({ name }) => !isInUse(name))
      .map(({ label, partitioned }) =>
        partitioned
          ? advice(`The index ${label} is invalid: a partition lacks it.`, "Attach an index for each, or drop it.")
          : advice(
              `The index ${label} is invalid. No query uses it, and writes may still pay for it.`,
              `Run: DROP INDEX CONCURRENTLY ${label}; or: REINDEX INDEX CONCURRENTLY ${label};`,
            ),
      ),
  ];
  return orFine(findings, "There is no invalid index, and nothing that a plan left behind.");
}
