// Judges what Bellows says about rows against the plain table.
import type { Bellows } from "../../src/index.js";
import { misfits, type Stage } from "./plain-table.js";
import type { Session } from "./session.js";
import { newName, type Table } from "./tables.js";

/** What `verify` finds at a gate, where it should find nothing. */
export async function verifyFaults(bellows: Bellows, plan: string, table: Table, stage: Stage, plain: Session) {
  if (stage !== "both" && stage !== "switched") return [];
  // It rightly finds the rows that could not go back.
  if (stage === "switched" && (await plain.query(misfits(table, "reverting"))).length > 0) return [];
  const { problems, badRows } = await bellows.verify(plan);
  const rows = await plain.query("select * from t");
  // A documented limit: without `down`, a null that the new release wrote looks like one that was never filled.
  const oneWay = table.columns.filter(({ change, hasDown }) => change === "replace" && !hasDown).map(newName);
  const isExcused = ({ key, cause }: (typeof badRows)[number]) =>
    oneWay.some(
      (name) => cause.startsWith(name) && rows.some((row) => key.endsWith(`=(${row.id})`) && row[name] === null),
    );
  return [...problems, ...badRows.filter((row) => !isExcused(row)).map(({ key, cause }) => `${key}: ${cause}`)];
}

/** Whether a rollback's error names a row that no longer fits: by its key, or by the value that it shares. */
export async function namesMisfit(message: string, keys: readonly string[], plain: Session) {
  const [, column, value] = /Key \((\w+)\)=\((\d+)\) is duplicated/.exec(message) ?? [];
  if (column) return (await plain.query(`select from t where ${column} = '${value}'`)).length > 1;
  return keys.some((key) => message.includes(`=(${key})`));
}
