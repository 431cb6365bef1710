// What our sessions run with, whatever the server, the database or the role has set.
import { BellowsError } from "../../errors.js";
import type { Session } from "./session.js";

export const OLDEST_SERVER = 14;
export const APPLICATION_NAME = "bellows";

export const SETTINGS: readonly string[] = [
  // A role's own timeouts would cut a long index build; a session that froze in a transaction must let go of its locks.
  "statement_timeout = 0",
  "lock_timeout = 0",
  "idle_in_transaction_session_timeout = '10s'",
  "default_transaction_isolation = 'read committed'",
  // How SQL is read.
  "standard_conforming_strings = on",
  "array_nulls = on",
  "transform_null_equals = off",
  // How values and definitions are printed. The order of day and month in input stays the database's own.
  "extra_float_digits = 3",
  "datestyle = 'ISO'",
  "intervalstyle = 'postgres'",
  "bytea_output = 'hex'",
  "quote_all_identifiers = off",
  "jit = off",
  "client_min_messages = warning",
];

/** Lets the server notice a dead client, even mid-statement, and free its locks. Not every server has every setting. */
const OPTIONAL_SETTINGS = `do $$ declare setting text[]; begin
  foreach setting slice 1 in array array[['client_connection_check_interval', '1s'], ['tcp_keepalives_idle', '20'],
    ['tcp_keepalives_interval', '5'], ['tcp_keepalives_count', '4'], ['idle_session_timeout', '0'], ['transaction_timeout', '0']]
  loop
    begin perform pg_catalog.set_config(setting[1], setting[2], false); exception when others then null; end;
  end loop;
end $$`;

export async function configure(session: Session): Promise<void> {
  const [server] = await session.query<{ major: number }>(`set ${SETTINGS.join("; set ")}; ${OPTIONAL_SETTINGS};
    select pg_catalog.set_config('application_name', '${APPLICATION_NAME}', false)
    where pg_catalog.current_setting('application_name') = '';
    select pg_catalog.current_setting('server_version_num')::integer / 10000 as major`);
  if (server && server.major < OLDEST_SERVER) {
    throw new BellowsError(
      "unsupported_server",
      `This server runs PostgreSQL ${server.major}, and Bellows needs ${OLDEST_SERVER} or later.`,
      "Nothing was changed. Upgrade the server first.",
    );
  }
}
