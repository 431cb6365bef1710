import type { Session } from "./session.js";

const KEEPS_SHADOW = String.raw`new\.("_bellows_[^"]+") := old\.\1;`;

/**
 * Takes out of Bellows' trigger functions the line that ignores a write to a shadow column, so that a whole-row save
 * can put a stale value there. If the model passed that, its passes would mean nothing.
 */
export async function letShadowsBeWritten(real: Session) {
  const functions =
    await real.query(`select regexp_replace(pg_get_functiondef(oid), '${KEEPS_SHADOW}', 'null;', 'g') as sql
    from pg_proc where pronamespace = to_regnamespace('bellows') and prosrc ~ '${KEEPS_SHADOW}'`);
  for (const { sql } of functions) await real.query(String(sql));
}
