import type { Gate } from "../plan/lifecycle.js";

/** A statement as `pg_stat_statements` has it, with its constants replaced by `$1`, `$2`, … */
export interface StatementUse {
  readonly query: string;
  readonly role: string;
  /** Within the window. */
  readonly calls: number;
  /** What it names of the old shape, such as `users.name`. */
  readonly uses: readonly string[];
}

export interface WriteUse {
  readonly table: string;
  /** Writes through the old shape within the window: inserted rows, and updates. */
  readonly count: number;
}

/** Whether anything still uses the old shape. */
export interface Usage {
  readonly verdict: "seen" | "not-seen" | "unknown";
  /** How long the old shape must lie unused. */
  readonly windowMs: number;
  /** How far back the samples that were compared reach. Less than `windowMs` while the window is still filling. */
  readonly watchedMs: number;
  readonly writes: readonly WriteUse[];
  /** The most called first. */
  readonly statements: readonly StatementUse[];
  /** Statements that take every column, as `SELECT *` does. They do not count as seen. */
  readonly stars: readonly StatementUse[];
  /** What could not be looked at, a sentence each. */
  readonly unknowns: readonly string[];
}

export interface CheckResult {
  readonly name: string;
  readonly holds: boolean;
  /** Set if its SQL does not work. */
  readonly error: string | null;
}

/** One look at the conditions of a gate. */
export interface Evidence {
  readonly gate: Gate;
  /** ISO 8601. */
  readonly at: string;
  /** Why the gate is shut, a sentence each. Empty if its conditions hold. */
  readonly obstacles: readonly string[];
  readonly soak: { readonly requiredMs: number; readonly elapsedMs: number } | null;
  readonly checks: readonly CheckResult[];
  /** Null if it was not looked for. */
  readonly usage: Usage | null;
}
