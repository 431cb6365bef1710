// What the readers of all signals share.

import { describeError, isConnectionLost, sqlState } from "../../postgres/connection/pg-error.js";
import type { Session } from "../../postgres/connection/session.js";
import type { Signal } from "../../store/health-reports.js";

const TIMEOUT = "1s";

export const OFF: Signal = { state: "off", value: null, limit: null, detail: "turned off" };

/** The statement that lets the session's role read every signal. */
export const GRANT = "'GRANT pg_monitor TO ' || pg_catalog.quote_ident(current_user)";

export function judged(value: number, limit: number | null, finding: string, limitText = String(limit)): Signal {
  if (limit === null) return OFF;
  if (value <= limit) return { state: "ok", value, limit, detail: finding };
  return { state: "holding", value, limit, detail: `${finding} (limit ${limitText})` };
}

export function unknown(limit: number | null, detail: string): Signal {
  return { state: "unknown", value: null, limit, detail };
}

/** Runs `read` unable to write or to take long. `failed` is given the server's complaint. */
export async function reading<Result>(
  session: Session,
  read: () => Promise<Result>,
  failed: (cause: string) => Result,
): Promise<Result> {
  try {
    return await session.trial(async () => {
      await session.query(`set local transaction_read_only = on; set local statement_timeout = '${TIMEOUT}'`);
      return read();
    });
  } catch (error) {
    if (sqlState(error) === undefined || isConnectionLost(error)) throw error;
    return failed(describeError(error));
  }
}
