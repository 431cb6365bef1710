import type { Session } from "../../postgres/connection/session.js";
import { isTrue } from "../../postgres/sql/condition.js";
import { loadParser } from "../../postgres/sql/parser.js";
import type { Signal } from "../../store/health-reports.js";
import type { Settings } from "../../store/stored-backfill.js";
import { reading, unknown } from "./signal.js";

/** Throws if the probe is not one expression or SELECT. */
export async function readProbe(session: Session, probe: string, settings: Settings): Promise<Signal> {
  await loadParser();
  const sql = `select ${isTrue(probe)} as healthy`;
  const read = async (): Promise<Signal> => {
    await session.setLocal(settings);
    const value = (await session.query<{ healthy: boolean }>(sql))[0]?.healthy === true;
    return { state: value ? "ok" : "holding", value, limit: null, detail: `the probe is ${value ? "" : "not "}true` };
  };
  return reading(session, read, (cause) => unknown(null, `the probe does not work: ${cause}`));
}
