// The routines are replaced under running workers, so each keeps its arguments and its result. See docs/upgrading.md.
import type { Queryable } from "../../postgres/connection/session.js";
import { closeRoutines } from "../../postgres/sql/private.js";
import { compareRowsSql } from "./compare-rows.js";
import { deleteRowsSql } from "./delete-rows.js";
import { migrateBatchSql } from "./migrate-batch.js";
import { restoreRowsSql } from "./restore-rows.js";
import { runBatchSql } from "./run-batch.js";
import { writeRowsSql } from "./write-rows.js";

/** Rises with every change to a routine. It is stored in the comment on `run_batch`, where none means 0. */
export const ROUTINES_VERSION = 2;

export const ROUTINES: string = [
  compareRowsSql,
  writeRowsSql,
  runBatchSql,
  migrateBatchSql,
  deleteRowsSql,
  restoreRowsSql,
].join("");
export const ROUTINE_NAMES: readonly string[] = ROUTINES.match(/(?<=^create or replace function bellows\.)\w+/gm) ?? [];

const OURS = "pg_catalog.pg_proc p join pg_catalog.pg_namespace n on n.oid = pronamespace and nspname = 'bellows'";

export interface InstalledRoutines {
  readonly version: number;
  /** The server takes writes, and this role can act as their owner. */
  readonly mayReplace: boolean;
}

export async function readInstalledRoutines(q: Queryable): Promise<InstalledRoutines> {
  const [installed] = await q.query<InstalledRoutines>(
    `select coalesce(substring(description from '^Bellows routines, version ([0-9]{1,9})$')::integer, 0) as version,
       current_setting('transaction_read_only') = 'off' and pg_has_role(proowner, 'usage')
         and has_schema_privilege(proowner, n.oid, 'create') and pg_has_role(session_user, proowner,
           case when current_setting('server_version_num')::integer >= 160000 then 'set' else 'member' end) as "mayReplace"
     from ${OURS} left join pg_catalog.pg_description on objoid = p.oid and classoid = p.tableoid
     where proname = 'run_batch'`,
  );
  return installed ?? { version: 0, mayReplace: false };
}

async function readSignatures(q: Queryable): Promise<string[]> {
  const rows = await q.query<{ signature: string }>(
    `select p.oid::regprocedure::text as signature from ${OURS} where proname = any ($1)`,
    [ROUTINE_NAMES],
  );
  return rows.map(({ signature }) => signature);
}

/** Whoever may run a batch may call the routines that it has come to need, and nobody else. */
async function grantLikeRunBatch(tx: Queryable, signatures: readonly string[]): Promise<void> {
  await tx.query(closeRoutines(...signatures));
  const grantees = await tx.query<{ role: string }>(
    `select grantee::regrole::text as role from ${OURS}, aclexplode(proacl)
     where proname = 'run_batch' and grantee not in (0, proowner)`,
  );
  for (const { role } of grantees) await tx.query(`grant execute on function ${signatures.join(", ")} to ${role}`);
}

/** Needs the store's lock. The rest of the transaction runs as the routines' owner. */
export async function installRoutines(tx: Queryable): Promise<void> {
  const before = await readSignatures(tx);
  // A new routine that belonged to a passing administrator would be closed to the workers.
  await tx.query(`select set_config('role', pg_get_userbyid(proowner), true) from ${OURS} where proname = 'run_batch'`);
  await tx.query(ROUTINES);
  const after = await readSignatures(tx);
  await tx.query(`revoke execute on function ${after.join(", ")} from public;
    comment on function bellows.run_batch(jsonb) is 'Bellows routines, version ${ROUTINES_VERSION}'`);
  const added = after.filter((signature) => !before.includes(signature));
  if (before.length > 0 && added.length > 0) await grantLikeRunBatch(tx, added);
}
