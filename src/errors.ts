/** Every error code, with the exit code that the CLI gives it. Programs match on these: never rename one. */
export const EXIT_CODES = {
  connection_failed: 1,
  permission_denied: 1,
  database_error: 1,
  step_failed: 1,
  bad_rows: 1,
  assertion_failed: 1,
  schema_drift: 1,
  embedded_unavailable: 1,
  copy_failed: 1,
  internal_error: 1,
  bad_usage: 2,
  invalid_config: 2,
  invalid_plan: 2,
  invalid_sql: 2,
  plan_refused: 2,
  plan_not_found: 2,
  plan_edited: 2,
  wrong_state: 2,
  data_loss: 2,
  store_too_new: 2,
  subscribers_not_ready: 2,
  unsupported_server: 2,
  pooled_connection: 2,
  gate_closed: 3,
  release_too_new: 3,
  release_too_old: 3,
  plan_paused: 3,
  plan_blocked: 3,
  lock_timeout: 3,
  wait_timeout: 3,
  interrupted: 3,
} as const;

export type ErrorCode = keyof typeof EXIT_CODES;

/** An error as `--json` prints it and as a plan stores it. */
export interface ErrorReport {
  readonly code: ErrorCode;
  /** What happened, to which object. */
  readonly message: string;
  /** What to do next. */
  readonly hint: string;
}

const UNCHANGED = "Nothing was changed.";

export class BellowsError extends Error implements ErrorReport {
  override readonly name = "BellowsError";
  readonly code: ErrorCode;
  readonly hint: string;

  constructor(code: ErrorCode, message: string, hint: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
    this.hint = hint;
  }

  get exitCode(): 1 | 2 | 3 {
    return EXIT_CODES[this.code];
  }

  /** The same error, with the file or field that it is about. */
  at(place: string): BellowsError {
    return new BellowsError(this.code, `${place}: ${this.message}`, this.hint, { cause: this });
  }

  /** The same error, for a command that had moved these plans before it. */
  after(moved: readonly string[]): BellowsError {
    if (moved.length === 0 || !this.hint.includes(UNCHANGED)) return this;
    const done = `Before this, the command had moved ${moved.length > 1 ? "the plans" : "plan"} ${moved.join(", ")}. That stands.`;
    return new BellowsError(
      this.code,
      this.message,
      this.hint.replace(UNCHANGED, () => done),
      { cause: this },
    );
  }

  toJSON(): ErrorReport {
    return { code: this.code, message: this.message, hint: this.hint };
  }
}

/** A plan that cannot run against this database, found before anything changed. */
export function refusal(message: string, wayOut: string): BellowsError {
  return new BellowsError("plan_refused", message, `${UNCHANGED} ${wayOut}`);
}

export function isRefusal(error: unknown): error is BellowsError {
  return error instanceof BellowsError && error.code === "plan_refused";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
