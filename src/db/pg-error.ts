import pg from "pg";
import { BellowsError, messageOf } from "../errors.js";

/** The SQLSTATE of an error that the server sent. */
export function sqlState(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError ? error.code : undefined;
}

/** The server's message with its detail, which names the offending value or object. */
export function describeError(error: unknown): string {
  return error instanceof pg.DatabaseError && error.detail ? `${error.message} (${error.detail})` : messageOf(error);
}

export function connectionError(error: unknown): BellowsError {
  const cause = error instanceof AggregateError ? error.errors[0] : error;
  return new BellowsError(
    "connection_failed",
    `Cannot connect to PostgreSQL: ${messageOf(cause)}.`,
    "Check that the server is up, and check --database-url, DATABASE_URL or the PG* variables.",
  );
}
