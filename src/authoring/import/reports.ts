import type { PlanInput } from "../../plan/schema.js";
import type { PlanFormat } from "../scaffold/formats.js";

export interface ImportNote {
  readonly line: number;
  /** `skipped` is a statement that the plan does not run, and `sql` one that it runs as it is. */
  readonly kind: "data-loss" | "hazard" | "sql" | "skipped" | "advice";
  readonly message: string;
}

export interface ImportOptions {
  readonly plansDir?: string;
  readonly format?: PlanFormat;
  /** The plan's name. By default it comes from the file's. */
  readonly name?: string | undefined;
  /** With `false`, no file is written. */
  readonly write?: boolean;
}

export interface ImportReport {
  readonly version: 1;
  /** Both are null if no file was written. */
  readonly id: string | null;
  readonly file: string | null;
  /** Both are null if the SQL changes nothing. */
  readonly plan: PlanInput | null;
  readonly text: string | null;
  readonly notes: readonly ImportNote[];
}

export type FolderImportOptions = Omit<ImportOptions, "name">;

export interface FolderImportReport {
  readonly version: 1;
  /** The migrations that had no plan, in order. `source` is the migration's file. */
  readonly imported: readonly (ImportReport & { readonly source: string })[];
  /** Those that had one. */
  readonly existing: readonly { readonly source: string; readonly id: string; readonly file: string }[];
  /** The SQL files that the tool would not run. */
  readonly ignored: readonly string[];
}
