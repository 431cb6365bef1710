/** True if a publication would take in a new table of ours. One for a schema is known by what it depends on. */
export const PUBLISHES_OURS = `(exists (select from pg_catalog.pg_publication where puballtables)
  or exists (select from pg_catalog.pg_depend join pg_catalog.pg_namespace n on n.oid = refobjid
    where classid = pg_catalog.to_regclass('pg_catalog.pg_publication_namespace')
      and refclassid = 'pg_catalog.pg_namespace'::regclass and nspname in ('bellows', 'bellows_queue', 'bellows_archive')))`;
