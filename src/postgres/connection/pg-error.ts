import pg from "pg";
import { BellowsError, messageOf } from "../../errors.js";

/** The SQLSTATE of an error that the server sent. */
export function sqlState(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError ? error.code : undefined;
}

/** The server's message with its detail, which names the offending value or object. */
export function describeError(error: unknown): string {
  return error instanceof pg.DatabaseError && error.detail ? `${error.message} (${error.detail})` : messageOf(error);
}

/** Whether the connection broke, as opposed to the server refusing a statement. */
export function isConnectionLost(error: unknown): boolean {
  const state = sqlState(error);
  if (state !== undefined) return /^(08|57P0|25P03)/.test(state);
  if (!(error instanceof Error) || error instanceof BellowsError) return false;
  // pg gives its own two errors no code.
  const onSocket = "syscall" in error && "code" in error && /^E(CONN|PIPE|TIMEDOUT|HOST|NET)/.test(String(error.code));
  return onSocket || /^Connection terminated|is not queryable$/.test(error.message);
}

export function toBellowsError(error: unknown): BellowsError {
  if (error instanceof BellowsError) return error;
  const options = { cause: error };
  const cause = describeError(error);
  if (isConnectionLost(error)) {
    const hint = "Run the command again once the server is back: it carries on from the last step that committed.";
    return new BellowsError("connection_failed", `The connection to PostgreSQL was lost: ${cause}.`, hint, options);
  }
  if (sqlState(error) === "42501") {
    const hint =
      "Connect as the role that owns the tables and the bellows schema. The first run needs CREATE on the database.";
    return new BellowsError("permission_denied", `PostgreSQL refused: ${cause}.`, hint, options);
  }
  if (sqlState(error) !== undefined) {
    const hint = "Remove the cause and run the command again. `bellows status` shows where each plan stands.";
    return new BellowsError("database_error", `PostgreSQL reported: ${cause}.`, hint, options);
  }
  return new BellowsError("internal_error", cause, "This is a fault in Bellows. Please report it.", options);
}
