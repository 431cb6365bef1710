import type { ErrorReport } from "../../errors.js";
import type { HazardCode, Level } from "../../plan/hazard-codes.js";

export interface CheckOptions {
  /** SQL files, statement logs, folders of `.sql` files, or `-` for standard input. With none, the plans are checked. */
  readonly paths?: readonly string[] | undefined;
  /** By default a database is used if one is configured and answers. `true` insists on it, and `false` never connects. */
  readonly database?: boolean | undefined;
}

export interface CheckFinding {
  readonly file: string;
  readonly line: number;
  readonly hazard: HazardCode;
  readonly level: Level;
  /** What happens, to which object. */
  readonly message: string;
  /** The safe form. */
  readonly safe: string;
}

export interface CheckReport {
  readonly version: 1;
  /** Nothing is unsafe, and every file could be read. */
  readonly ok: boolean;
  /** Sizes and types came from a database. */
  readonly database: boolean;
  /** How many files were checked. */
  readonly files: number;
  readonly findings: readonly CheckFinding[];
  /** The hazards that an `allow` or a comment accepts. */
  readonly accepted: readonly CheckFinding[];
  /** The files that could not be checked. */
  readonly errors: readonly (ErrorReport & { readonly file: string })[];
}
