import pg from "pg";

const SCOPE = `with
  spaces as (select * from pg_namespace where nspname !~ '^(pg_|bellows|information_schema$)'),
  rels as (
    select c.*, format('%I.%I', nspname, relname) as name from pg_class c join spaces s on s.oid = relnamespace),
  cols as (
    select a.*, format('%s.%I', r.name, attname) as name from pg_attribute a join rels r on r.oid = attrelid
    where attnum > 0 and not attisdropped and relkind not in ('i', 'I', 'S'))`;

const unless = (label: string, value: string) => `'${label} ' || nullif((${value})::text, '')`;
const comment = (catalog: string, oid = "x.oid") => unless("comment", `obj_description(${oid}, '${catalog}')`);

/** For each kind of object: where it is listed, and the facts that make its line. */
const KINDS = {
  schema: ["spaces x", "nspname", comment("pg_namespace")],
  relation: [
    "rels x where relkind not in ('i', 'I')",
    "name, relkind, relpersistence, relowner::regrole, 'identity', relreplident",
    "case when relrowsecurity then 'row security' end, case when relforcerowsecurity then 'forced' end",
    "(select array_agg(o order by o) from unnest(reloptions) o)",
    "pg_get_partkeydef(x.oid), pg_get_expr(relpartbound, x.oid)",
    unless(
      "inherits",
      "select array_agg(inhparent::regclass order by inhseqno) from pg_inherits where inhrelid = x.oid",
    ),
    comment("pg_class"),
  ],
  column: [
    "cols x left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)",
    "name, format_type(atttypid, atttypmod), case when attnotnull then 'not null' end",
    unless("default", "pg_get_expr(adbin, adrelid)"),
    unless("identity", "attidentity"),
    unless("generated", "attgenerated"),
    unless("collate", "nullif(attcollation, 0)::regcollation"),
    unless("storage", "attstorage"),
    unless("compression", "attcompression"),
    unless("statistics", "nullif(attstattarget, -1)"),
    "(select array_agg(o order by o) from unnest(attoptions) o where o like 'n_distinct%')",
    unless("comment", "col_description(attrelid, attnum)"),
  ],
  index: [
    "rels x join pg_index on indexrelid = x.oid",
    "pg_get_indexdef(x.oid), case when not indisvalid then 'invalid' end",
    "case when indisclustered then 'clustered' end, case when indisreplident then 'replica identity' end",
    comment("pg_class"),
  ],
  constraint: [
    "pg_constraint x join rels r on r.oid = conrelid",
    "name, conname, pg_get_constraintdef(x.oid)",
    comment("pg_constraint"),
  ],
  view: ["rels x where relkind in ('v', 'm')", "name, pg_get_viewdef(x.oid)"],
  rule: ["pg_rewrite x join rels r on r.oid = ev_class where rulename <> '_RETURN'", "pg_get_ruledef(x.oid)"],
  trigger: [
    "pg_trigger x join rels r on r.oid = tgrelid where not tgisinternal",
    "pg_get_triggerdef(x.oid), tgenabled",
    comment("pg_trigger"),
  ],
  policy: [
    "pg_policy x join rels r on r.oid = polrelid",
    "name, polname, polcmd, polpermissive, polroles::regrole[]",
    unless("using", "pg_get_expr(polqual, polrelid)"),
    unless("check", "pg_get_expr(polwithcheck, polrelid)"),
    comment("pg_policy"),
  ],
  function: [
    "pg_proc x join spaces s on s.oid = pronamespace where prokind <> 'a'",
    "pg_get_functiondef(x.oid), proacl",
    comment("pg_proc"),
  ],
  enum: [
    "pg_type x join spaces s on s.oid = typnamespace where typtype = 'e'",
    "x.oid::regtype, (select array_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = x.oid)",
    comment("pg_type"),
  ],
  sequence: [
    "rels x join pg_sequence on seqrelid = x.oid",
    "name, seqtypid::regtype, seqstart, seqincrement, seqmin, seqmax, seqcache, seqcycle",
    unless(
      "owned by",
      `select c.name from pg_depend join cols c on (attrelid, attnum) = (refobjid, refobjsubid)
       where classid = 'pg_class'::regclass and objid = x.oid`,
    ),
  ],
  statistics: ["pg_statistic_ext x join rels r on r.oid = stxrelid", "pg_get_statisticsobjdef(x.oid)"],
  grant: [
    `(select name, relacl as acl, relowner as owner from rels union all select name, attacl, null from cols
      union all select nspname, nspacl, nspowner from spaces) x, aclexplode(acl) where grantee is distinct from owner`,
    "name, grantee::regrole, privilege_type, case when is_grantable then 'grantable' end",
  ],
};

/**
 * All that an application can see of a database, as sorted lines. Left out: column order, the positions of sequences,
 * and Bellows' own schemas. With `rows: false` the data is left out too.
 */
export async function snapshot(db: { admin(sql: string): Promise<pg.QueryResultRow[]> }, { rows = true } = {}) {
  const selects = Object.entries(KINDS).map(
    ([kind, [from, ...facts]]) => `select concat_ws(' ', '${kind}', ${facts.join(", ")}) as line from ${from}`,
  );
  if (rows) {
    const tables = await db.admin(`${SCOPE} select name from rels where relkind in ('r', 'm') and relispopulated`);
    // jsonb orders its keys, so the digest does not depend on column order.
    for (const { name } of tables) {
      selects.push(`select concat_ws(' ', 'rows', ${pg.escapeLiteral(name)}, count(*), md5(string_agg(hash, '' order by hash)))
        from (select md5(to_jsonb(t.*)::text) as hash from only ${name} t) hashes`);
    }
  }
  const lines = await db.admin(`${SCOPE} ${selects.join(" union all ")}`);
  return lines.map(({ line }): string => line.replace(/\s+/g, " ").trim()).sort();
}
