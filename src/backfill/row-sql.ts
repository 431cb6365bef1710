// The SQL that names a partition's rows. A backfill's own fragments appear only where nothing but the table is in scope.

import type { Backfill, RowWrite } from "../plan/step.js";
import { display, ident, literal, qualified } from "../postgres/sql/quote.js";
import type { Partition, Settings } from "../store/stored-backfill.js";

/** The plan's settings, and those that keep a batch on the access path that it was written for. */
export function batchSettings(settings: Settings): Settings {
  return {
    ...settings,
    row_security: "off",
    max_parallel_workers_per_gather: "0",
    enable_seqscan: "off",
    enable_sort: "off",
    enable_tidscan: "on",
    enable_indexscan: "on",
    jit: "off",
  };
}

/** The line break ends a comment that the fragment may close with. */
function group(fragment: string): string {
  return `(${fragment}\n)`;
}

function isNeeded({ candidates, needed }: RowWrite): string {
  return `case when ${group(candidates)} then ${group(needed)} else false end`;
}

/** The sub-select hides the array's length, which would tempt the planner away from a TID scan. */
const AMONG_TIDS = "ctid = any ((select $1)::tid[])";

export class RowSql {
  /** The partition, under the name of the backfill's table. */
  readonly source: string;
  readonly keyColumns: readonly string[];

  constructor(
    readonly backfill: Backfill,
    readonly partition: Partition,
  ) {
    const alias = ident(backfill.table.name);
    this.source = `only ${qualified(partition.table)} as ${alias}`;
    this.keyColumns = (partition.key ?? []).map((column) => `${alias}.${ident(column)}`);
  }

  get candidates(): string {
    return this.backfill.writes.map((write) => group(write.candidates)).join(" or ") || "false";
  }

  /** What is wrong with a row, or null. A check runs only if those before it hold. */
  get cause(): string {
    const arms = this.backfill.checks.map(
      (check) => `when ${group(check.holds)} is not true then ${literal(check.cause)}`,
    );
    return arms.length > 0 ? `case ${arms.join(" ")} end` : "null::text";
  }

  /** The statements with which the functions in the server write the rows whose tids are `$1`. */
  get writing(): object {
    return {
      leaf: qualified(this.partition.table),
      rows: this.rows,
      writes: this.backfill.writes.map((write) => ({
        bypass: write.bypass ?? "",
        sql: `update ${this.source} set ${write.set}\nwhere ${AMONG_TIDS} and ${isNeeded(write)} returning ctid`,
      })),
    };
  }

  /** Finds and writes the rows for which `where` holds in one go. It gives their number, and how many are now in `kept`. */
  directWrite(write: RowWrite, where: string, kept: string): string {
    return `with written as (update ${this.source} set ${write.set}\nwhere ${where} and ${isNeeded(write)} returning ctid)
      select count(*), count(*) filter (where ${kept}) from written`;
  }

  /** The statements with which they judge and name such rows. */
  get judging(): object {
    const names = (this.partition.key ?? ["ctid"]).join(", ");
    const values = this.partition.key ? this.keyColumns.join(", ") : "ctid";
    return {
      table: display(this.partition.key ? this.backfill.table : this.partition.table),
      label: `select ${literal(`(${names})=(`)} || concat_ws(', ', ${values}) || ')' ${this.rows}`,
      judge: this.judge,
    };
  }

  /** The statement that gives the failing rows among them, and their causes. */
  get judge(): string {
    return `select coalesce(array_agg(row_id), '{}'), array_agg(cause)
      from (select ctid, ${this.cause} ${this.rows} offset 0) as judged (row_id, cause) where cause is not null`;
  }

  private get rows(): string {
    return `from ${this.source} where ${AMONG_TIDS}`;
  }
}
