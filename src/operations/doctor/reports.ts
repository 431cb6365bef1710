// What `doctor` returns and prints with `--json`. Fields may be added, never changed.
export type DoctorCheck =
  | "server"
  | "pooler"
  | "store"
  | "privileges"
  | "plans"
  | "workers"
  | "triggers"
  | "drift"
  | "leftovers"
  | "pg_stat_statements"
  | "notifications";

export interface DoctorFinding {
  readonly check: DoctorCheck;
  readonly level: "ok" | "advice" | "problem";
  readonly message: string;
  /** What to do. Null when the level is `ok`. */
  readonly hint: string | null;
}

export interface DoctorReport {
  readonly version: 1;
  /** No finding is a problem. */
  readonly ok: boolean;
  readonly findings: readonly DoctorFinding[];
}
