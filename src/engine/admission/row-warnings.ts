// What a deletion or a join sets off in other tables.
import { refusal } from "../../errors.js";
import type { Backfill, Migration, Step } from "../../plan/step.js";
import { attempt } from "../../postgres/catalog/read.js";
import type { Session } from "../../postgres/connection/session.js";
import { findNodes, parseStatements } from "../../postgres/sql/parser.js";
import { display, ident, qualified } from "../../postgres/sql/quote.js";

interface Key {
  readonly name: string;
  readonly oid: string;
  readonly child: string;
  readonly columns: string;
  readonly action: string;
  readonly isIndexed: boolean;
  readonly isReadable: boolean;
}

/** The foreign keys that a deletion reaches, through any number of cascades. */
const KEYS = `
  with recursive reached (oid, key) as (
    select pg_catalog.to_regclass($1)::oid, 0::oid
    union
    select case confdeltype when 'c' then conrelid end, k.oid from reached join pg_constraint k on contype = 'f' and conparentid = 0
      and confrelid in (select reached.oid union select pg_partition_ancestors(reached.oid) union select relid from pg_partition_tree(reached.oid)))
  select conname as name, conrelid::text as oid, concat(nullif(nspname, 'public') || '.', relname) as child, confdeltype as action,
    (select string_agg(quote_ident(attname), ', ' order by array_position(conkey, attnum))
      from pg_attribute where attrelid = conrelid and attnum = any (conkey)) as columns,
    not exists (
      select from (select conrelid union select relid from pg_partition_tree(conrelid)) as member (oid) join pg_class m using (oid)
      where m.relkind = 'r' and not exists (
        select from pg_index where indrelid = m.oid and indisvalid and (indpred is null or pg_get_expr(indpred, indrelid) ~ '^\\([^ ]+ IS NOT NULL\\)$')
          and (select attname from pg_attribute where (attrelid, attnum) = (indrelid, indkey[0]))
            in (select attname from pg_attribute where attrelid = conrelid and attnum = any (conkey)))) as "isIndexed",
    has_table_privilege(conrelid, 'select') and has_table_privilege(conrelid, 'insert')
      and has_table_privilege(conrelid, 'update') and not row_security_active(conrelid) as "isReadable"
  from reached join pg_constraint k on k.oid = key join pg_class c on c.oid = conrelid join pg_namespace n on n.oid = relnamespace
  order by child, name`;

/** The user's triggers on the table and on those that the deletion reaches. */
const TRIGGERS = `select tgname as name, tgrelid = to_regclass($1) and tgtype & 8 > 0 as "isOwn" from pg_trigger
  where (tgrelid = to_regclass($1) or tgrelid = any ($2::oid[])) and tgtype & 28 > 0 and tgenabled in ('O', 'A')
    and not tgisinternal and tgname !~ 'bellows_' order by 1`;

async function deletionWarnings(session: Session, { table }: Backfill, isArchived: boolean): Promise<string[]> {
  const label = display(table);
  const keys = await session.query<Key>(KEYS, [qualified(table)]);
  const reached = keys.filter(({ action }) => "cnd".includes(action));
  const closed = isArchived && reached.find(({ isReadable }) => !isReadable);
  if (closed) {
    throw refusal(
      `Cannot archive the deletion from ${label}: it reaches ${closed.child}, whose rows this role cannot all read and put back.`,
      "Give the role SELECT, INSERT and UPDATE on that table, without row security, or leave out `archive`.",
    );
  }
  const triggers = await session.query<{ name: string; isOwn: boolean }>(TRIGGERS, [
    qualified(table),
    reached.map(({ oid }) => oid),
  ]);
  const listed = (opening: string, items: readonly string[]): string[] =>
    items.length > 0 ? [`Deleting from ${label} ${opening} ${[...new Set(items)].join(", ")}.`] : [];
  return [
    ...listed(
      "cascades to",
      reached.flatMap(({ action, child }) => (action === "c" ? [child] : [])),
    ),
    ...listed(
      "resets",
      reached.flatMap(({ action, child, columns }) => (action === "c" ? [] : [`${child} (${columns})`])),
    ),
    ...listed(
      "fires its triggers",
      triggers.flatMap(({ name, isOwn }) => (isOwn ? [name] : [])),
    ),
    ...(isArchived && triggers.length > 0
      ? [
          `The archive does not hold what the triggers ${[...new Set(triggers.map(({ name }) => name))].join(", ")} delete or write in other rows. A rollback fires them as plain writes do, and a value that one stamps on a row stays.`,
        ]
      : []),
    ...keys
      .filter(({ isIndexed }) => !isIndexed)
      .map(
        ({ name, child, columns }) =>
          `The foreign key ${name} has no index, so each deleted row costs a scan of ${child}. Add a \`createIndex\` on (${columns}) in an earlier plan.`,
      ),
  ];
}

interface PlanNode {
  readonly "Relation Name"?: string;
  readonly Alias?: string;
  readonly Schema?: string;
  readonly "Index Cond"?: string;
  readonly "Recheck Cond"?: string;
  readonly Plans?: readonly PlanNode[];
}

const flatten = (node: PlanNode): PlanNode[] => [node, ...(node.Plans ?? []).flatMap(flatten)];
/** A smaller table is scanned about as fast as its index is read. */
const LARGE_BYTES = 2 ** 20;

/** The large tables that the join can only scan whole. Nothing is known if it reads what the plan has yet to add. */
async function scannedBy(session: Session, { table }: Backfill, { where }: Migration): Promise<string[]> {
  let nodes: PlanNode[] = [];
  await attempt(session, async () => {
    await session.query("savepoint planning; set local enable_seqscan = off");
    const [row] = await session.query<{ "QUERY PLAN": { Plan: PlanNode }[] }>(
      `explain (format json, verbose) select (${where}) from (select * from ${qualified(table)} bellows_row offset 0) ${ident(table.name)}`,
    );
    await session.query("rollback to planning");
    nodes = (row?.["QUERY PLAN"] ?? []).flatMap(({ Plan }) => flatten(Plan));
  });
  const scanned = nodes.flatMap(({ Schema: schema, "Relation Name": name, Alias: alias, ...node }) =>
    schema && name && !alias?.startsWith("bellows_row") && !node["Index Cond"] && !node["Recheck Cond"]
      ? [qualified({ schema, name })]
      : [],
  );
  const large = await session.query<{ name: string }>(
    "select distinct name::text from unnest($1::regclass[]) name where pg_relation_size(name) > $2",
    [scanned, LARGE_BYTES],
  );
  return large.map(({ name }) => name);
}

function readsItself({ table }: Backfill, { where }: Migration): boolean {
  return findNodes(parseStatements(`select ${where}`)[0]?.node, "RangeVar").some(
    ({ schemaname = table.schema, relname }) => schemaname === table.schema && relname === table.name,
  );
}

export async function rowWarnings(session: Session, steps: readonly Step[]): Promise<string[]> {
  const warnings: string[] = [];
  for (const step of steps) {
    if (step.kind !== "walk" || step.resumes) continue;
    const { walk: backfill } = step;
    const { migration } = backfill;
    if (migration?.deletes)
      warnings.push(...(await deletionWarnings(session, backfill, migration.deletes.archive !== undefined)));
    if (!migration) continue;
    const label = display(backfill.table);
    const { deletes, marker, rechecks } = migration;
    if (
      deletes
        ? deletes.judgesFirst && (marker !== null || migration.partitionKey.length > 0)
        : rechecks && readsItself(backfill, migration)
    )
      warnings.push(
        `The change to the rows of ${label} reads that table too, and each batch sees what the earlier ones did.`,
      );
    for (const name of rechecks ? await scannedBy(session, backfill, migration) : [])
      warnings.push(
        `No index of ${name} serves the condition on ${label}, so each batch scans that table at least once. Add one in an earlier plan.`,
      );
  }
  return [...new Set(warnings)];
}
