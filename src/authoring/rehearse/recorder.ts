// Watches the steps of a plan on the copy: the locks that they hold, their time, and the tables that they read whole.
import type { OnBatch } from "../../backfill/attempt.js";
import type { Observer } from "../../engine/context.js";
import { watching } from "../../engine/waiting.js";
import type { Phase } from "../../plan/lifecycle.js";
import type { Backfill, Task } from "../../plan/step.js";
import type { Database } from "../../postgres/connection/database.js";
import type { Queryable, Session } from "../../postgres/connection/session.js";
import { parseStatements } from "../../postgres/sql/parser.js";
import { display } from "../../postgres/sql/quote.js";
import { LABEL } from "./copy/tables.js";
import type { CopiedTable } from "./reports.js";

/** Weakest first, as `pg_locks` names them. The two below these only keep DDL waiting, and are left out. */
const MODES = ["RowExclusive", "ShareUpdateExclusive", "Share", "ShareRowExclusive", "Exclusive", "AccessExclusive"];
const LOOK_EVERY_MS = 2;

interface Held {
  readonly oid: number;
  readonly mode: string;
}

export interface Measure {
  readonly step: string;
  readonly phase: Phase | null;
  readonly backfill?: Backfill;
  /** The mode by table, in words. */
  readonly locks: ReadonlyMap<string, string>;
  readonly observed: boolean;
  /** The tables whose size its time depends on. */
  readonly scanned: readonly string[];
  readonly ms: number;
  /** Of a backfill, its longest batch. */
  readonly heldMs: number;
}

function heldBy(q: Queryable, pid: number | null): Promise<Held[]> {
  return q.query<Held>(
    `select relation as oid, left(mode, -4) as mode from pg_catalog.pg_locks
     where pid = coalesce($1, pg_catalog.pg_backend_pid()) and locktype = 'relation' and granted`,
    [pid],
  );
}

function describe(task: Task): Pick<Measure, "step" | "phase"> {
  return { step: task.title, phase: "phase" in task ? (task.phase as Phase) : null };
}

export class Recorder implements Observer {
  private measures: Measure[] = [];
  private readonly names = new Map<number, string>();
  private readonly sizes: Map<string, CopiedTable>;

  constructor(
    private readonly db: Database,
    tables: readonly CopiedTable[],
  ) {
    this.sizes = new Map(tables.map((each) => [each.table, each]));
  }

  /** What was measured since the last call. */
  take(): Measure[] {
    return this.measures.splice(0);
  }

  /** Undefined for a table that a plan made. */
  sizeOf(table: string): CopiedTable | undefined {
    return this.sizes.get(table);
  }

  async transaction(session: Session, task: Task, script: string): Promise<void> {
    const before = await this.readTables(session);
    // A table that the step drops or renames is reported under the name that it had.
    const names = new Map(this.names);
    const began = performance.now();
    await session.query(script);
    const ran = performance.now() - began;
    const locks = this.strongest(await heldBy(session, null), names);
    const after = await this.readTables(session);
    const committing = performance.now();
    await session.query("commit");
    const ms = ran + performance.now() - committing;
    // One row is read to learn whether a table is empty.
    const scanned = [...names]
      .filter(([oid]) => (after.get(oid) ?? 0) - (before.get(oid) ?? 0) > 1)
      .map(([, name]) => name);
    this.measures.push({ ...describe(task), locks, observed: true, scanned, ms, heldMs: ms });
  }

  async statement(session: Session, pid: number, task: Extract<Task, { kind: "statement" }>): Promise<void> {
    await this.readTables(session);
    const held: Held[] = [];
    const look = async (): Promise<void> => void held.push(...(await heldBy(this.db, pid)));
    const ms = await watching(LOOK_EVERY_MS, look, async () => {
      const began = performance.now();
      await session.query(task.sql);
      return performance.now() - began;
    });
    const seen = this.strongest(held, this.names);
    const declared = task.table ? [display(task.table)] : [];
    const locks = seen.size > 0 ? seen : new Map(declared.map((table) => [table, "share update exclusive"]));
    // ANALYZE reads a sample of a fixed size.
    const isFixed = parseStatements(task.sql).every(
      ({ node }) => "DropStmt" in node || ("VacuumStmt" in node && !node.VacuumStmt.is_vacuumcmd),
    );
    const used = task.table ? declared : [...new Set(held.flatMap(({ oid }) => this.names.get(oid) ?? []))];
    this.measures.push({
      ...describe(task),
      locks,
      observed: seen.size > 0,
      scanned: isFixed ? [] : used,
      ms,
      heldMs: ms,
    });
  }

  readonly onBatch: OnBatch = (_plan, _outcome, { backfill, ms }) => {
    const table = display(backfill.table);
    const verifies = backfill.checks.length > 0;
    const last = this.measures.at(-1);
    const earlier =
      last && JSON.stringify(last.backfill) === JSON.stringify(backfill) ? this.measures.pop() : undefined;
    this.measures.push({
      step: `${verifies ? "Verify" : "Backfill"} ${table}, in batches`,
      phase: verifies ? "verify" : "backfill",
      backfill,
      locks: new Map(verifies ? [] : [[table, "row exclusive"]]),
      observed: false,
      scanned: [table],
      ms: ms + (earlier?.ms ?? 0),
      heldMs: Math.max(ms, earlier?.heldMs ?? 0),
    });
  };

  /** Learns the tables' names, and returns the rows that this session has read of each. */
  private async readTables(q: Queryable): Promise<Map<number, number>> {
    const tables = await q.query<{ oid: number; name: string; rowsRead: number }>(
      `select c.oid, ${LABEL} as name, pg_catalog.pg_stat_get_xact_tuples_returned(c.oid)::float8 as "rowsRead"
       from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = relnamespace
       where relkind in ('r', 'p', 'v', 'm') and nspname !~ '^(pg_|information_schema$|bellows(_queue|_archive)?$)'`,
    );
    for (const { oid, name } of tables) {
      const size = this.sizes.get(this.names.get(oid) ?? name);
      if (size) this.sizes.set(name, size);
      this.names.set(oid, name);
    }
    return new Map(tables.map(({ oid, rowsRead }) => [oid, rowsRead]));
  }

  private strongest(held: readonly Held[], names: ReadonlyMap<number, string>): Map<string, string> {
    const locks = new Map<string, string>();
    for (const mode of MODES) {
      for (const { oid } of held.filter((lock) => lock.mode === mode)) {
        const name = names.get(oid);
        if (name !== undefined) locks.set(name, mode.replace(/\B(?=[A-Z])/g, " ").toLowerCase());
      }
    }
    return locks;
  }
}
