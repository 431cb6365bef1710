// The statements of a data migration on one partition. Those that lock and write take their rows as `$1`, an array of items.
import type { Backfill, Migration, MigrationColumn } from "../../plan/step.js";
import { ident, idents, literal, qualified } from "../../postgres/sql/quote.js";
import { deleteIntoArchive } from "../../store/deleted-rows.js";
import type { PageRange, Partition } from "../../store/stored-backfill.js";
import { RowSql } from "../row-sql.js";
import { asPosition } from "../scans.js";

const ITEMS = "unnest($1::jsonb[]) as bellows_items (bellows_item)";

/** As a verification, whose failing rows are those still to do. Their cause is empty unless `where` raised. */
export function asVerification(backfill: Backfill, { marker, where }: Migration): Backfill {
  const due = marker === null ? where : `case when ${ident(marker)} then ${where} end`;
  return { ...backfill, checks: [{ holds: `(${due}) is not true`, cause: "" }] };
}

export class MigrationSql {
  readonly rows: RowSql;
  /** A row's key, or without one its tid, as an array of text. */
  readonly key: string;
  /** Differs after any write to the row, and after a rewrite of the table, which hands out its tids anew. */
  readonly version: string;
  private readonly alias: string;

  constructor(
    private readonly backfill: Backfill,
    readonly migration: Migration,
    private readonly partition: Partition,
  ) {
    this.rows = new RowSql(asVerification(backfill, migration), partition);
    this.alias = ident(backfill.table.name);
    this.key = asPosition(this.isKeyed ? this.rows.keyColumns : [`${this.alias}.ctid`]);
    this.version = `${this.alias}.xmin::text`;
    if (!this.isKeyed) this.version += ` || ' ' || (select pg_relation_filenode(${partition.oid}))`;
  }

  get isKeyed(): boolean {
    return this.migration.marker === null;
  }

  column({ stored }: MigrationColumn): string {
    return `${this.alias}.${ident(stored)}`;
  }

  /** The row has the key whose parts `part` gives as text. */
  hasKey(part: (at: number) => string): string {
    if (!this.isKeyed) return `${this.alias}.ctid = (${part(0)})::tid`;
    const { key } = this.migration;
    return key.map((column, at) => `${this.column(column)} = (${part(at)})::${column.type}`).join(" and ");
  }

  /** Returns the items whose rows it locked. A transform's result holds only for the version that it was made from. */
  get lock(): string {
    const { transform, rechecks } = this.migration;
    const anyVersion = this.isKeyed && !transform;
    // A marked row that is held and not written would pass for one that a trigger kept.
    const isDue = rechecks && !this.isKeyed ? `where ${this.stillDue}` : "";
    return `select bellows_item from ${ITEMS} join ${this.rows.source}
      on ${this.isItem} ${anyVersion ? "" : `and ${this.isUnchanged}`} ${isDue} ${this.locking}`;
  }

  get lockNone(): string {
    return `select bellows_item from ${ITEMS}, ${this.rows.source} where false ${this.locking}`;
  }

  /** For a deletion without a key: the items whose rows are still there and still due, wherever a trigger moved them. */
  get survivors(): string | undefined {
    if (this.isKeyed || !this.migration.deletes) return undefined;
    const tid = `currtid2(${literal(qualified(this.partition.table))}, (bellows_item->'key'->>0)::tid)`;
    return `select bellows_item from (select bellows_item, ${tid} as bellows_tid from ${ITEMS} offset 0) bellows_items
      where (select ${this.rows.cause} from ${this.rows.source} where ctid = bellows_tid) is not null`;
  }

  /** For `set` without a key: waits for a row of these pages that is due. A busy row's tid is stale by the next message. */
  lockOnPages({ first, end }: PageRange): string {
    return `select jsonb_build_object('key', ${this.key}, 'version', ${this.version}, 'write', 0) from ${this.rows.source}
      where ctid >= '(${first},0)'::tid and ctid < '(${end},0)'::tid and ${this.rows.cause} is not null
      limit 1 ${this.locking}`;
  }

  /** The write of `set`, or the deletion. */
  get write(): string {
    const { set, joined, deletes, rechecks } = this.migration;
    const condition = this.isKeyed || rechecks ? this.stillDue : "true";
    if (!deletes) return this.update(new Map(set.map(({ column, sql }) => [column, sql])), condition, joined);
    const isChosen = `${this.isItem} and ${condition}`;
    const { source } = this.rows;
    if (!deletes.archive && !deletes.links?.length)
      return `delete from ${source} using ${ITEMS} where ${isChosen} returning null::jsonb`;
    const tids = this.withProtectors(`select ${this.alias}.ctid from ${ITEMS}, ${source} where ${isChosen}`);
    if (!deletes.archive)
      return `delete from ${source} where ctid = any ((select ${tids})::tid[]) returning null::jsonb`;
    return `select null::jsonb from generate_series(1, ${deleteIntoArchive(deletes.archive, this.partition.table, tids)})`;
  }

  /** An array of the chosen tids, and of the matching rows that refer to those at any depth, which it locks. */
  private withProtectors(chosen: string): string {
    const { deletes: { links = [] } = {}, where } = this.migration;
    if (links.length === 0) return `array(${chosen})`;
    const { source } = this.rows;
    const refers = links.map(({ columns, targetColumns }) =>
      columns
        .map((name, at) => `${this.alias}.${ident(name)} = bellows_parent.${ident(targetColumns[at] ?? "")}`)
        .join(" and "),
    );
    const children = refers.map(
      (link) => `select ctid from ${source} where case when ${link} then ${where} end and ${link}`,
    );
    return `array(select ctid from ${source} where ctid = any (array(
      with recursive bellows_found (row_id) as (${chosen} union
        select child.ctid from bellows_found join only ${qualified(this.partition.table)} bellows_parent on bellows_parent.ctid = row_id,
          lateral (${children.join(" union all ")}) child)
      select row_id from bellows_found)) and ${where} for update)`;
  }

  /** The write of a transform's result in which these columns differ. */
  assign(columns: readonly MigrationColumn[]): string {
    const values = columns.map(
      ({ stored, type }, at) => [stored, `(bellows_item->'values'->>${at})::${type}`] as const,
    );
    return this.update(new Map(values), "true");
  }

  private update(values: ReadonlyMap<string, string>, condition: string, joined?: Migration["joined"]): string {
    const { marker, partitionKey } = this.migration;
    const assignments = [...values, ...(marker === null ? [] : [[marker, "null"] as const])].map(
      ([name, sql]) => `${ident(name)} = ${sql}`,
    );
    if (joined) assignments.push(`(${idents(joined.columns)}) = ${joined.sql}`);
    // Only an update of the partitioned table can move a row to another partition.
    const moves = partitionKey.some((name) => values.has(name) || joined?.columns.includes(name));
    const target = moves ? `${qualified(this.backfill.table)} as ${this.alias}` : this.rows.source;
    return `update ${target} set ${assignments.join(", ")}
      from ${ITEMS} where ${this.isItem} and ${this.alias}.tableoid = ${literal(String(this.partition.oid))} and ${condition}
      returning nullif(to_jsonb(${this.key}), bellows_item->'key')`;
  }

  /** CASE keeps `where` off other rows, and off a row that is as it was when `where` chose it. */
  private get stillDue(): string {
    const { where, rechecks } = this.migration;
    return `case when not (${this.isItem}) then false ${rechecks ? "" : `when ${this.isUnchanged} then true`} else ${where} end`;
  }

  /** A deletion also waits for the transactions that are adding a row which refers to its own. */
  private get locking(): string {
    return `for ${this.migration.deletes ? "update" : "no key update"} of ${this.alias}`;
  }

  private get isItem(): string {
    return this.hasKey((at) => `bellows_item->'key'->>${at}`);
  }

  private get isUnchanged(): string {
    return `${this.version} = bellows_item->>'version'`;
  }
}
