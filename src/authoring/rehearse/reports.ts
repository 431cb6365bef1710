// What `rehearse` returns and `--json` prints. Fields may be added, never changed.

import type { ErrorReport } from "../../errors.js";
import type { Phase } from "../../plan/lifecycle.js";
import type { BadRow } from "../../store/backfill-reports.js";

export interface RehearseOptions {
  /** Only this plan. The pending plans before it are applied to the copy first. */
  readonly id?: string;
  /** How many rows of each table are copied, besides those that they refer to. Defaults to 10000. */
  readonly sample?: number | "all";
  /** Clones this database whole, in place of a sample. */
  readonly template?: string;
  /** A database on the server where the copy is to live, as a role with CREATEDB. */
  readonly scratchUrl?: string;
  /** Keeps the copy on the embedded server, even where the source's server could take it. */
  readonly embedded?: boolean;
  /** Stops, removes the copy, and throws `interrupted`. */
  readonly signal?: AbortSignal;
  /** Told what is being done now, in a few words. */
  readonly onProgress?: (doing: string) => void;
}

export type Leg = "forward" | "back" | "forward-again";

export interface LockTaken {
  readonly leg: Leg;
  readonly phase: Phase | null;
  readonly step: string;
  readonly table: string;
  /** The step's strongest lock on the table, such as `access exclusive`. */
  readonly mode: string;
  readonly blocks: "reads and writes" | "writes" | "nothing";
  /** On the copy, and at most: the time of the whole statement or transaction. */
  readonly heldMs: number;
  /** The step rewrote or scanned the table under this lock, so a larger table holds it for longer. */
  readonly growsWithTable: boolean;
  /** False if the statement ended too soon for its lock to be seen, so that this is the lock that it declares. */
  readonly observed: boolean;
}

export interface StepEstimate {
  readonly step: string;
  readonly table: string;
  readonly copiedRows: number;
  readonly sourceRows: number;
  readonly measuredMs: number;
  readonly estimatedMs: number;
}

export interface Estimate {
  /** Without the waits at gates, for locks and for a database under strain. */
  readonly totalMs: number;
  /** The steps whose time grows with a table. */
  readonly steps: readonly StepEstimate[];
}

export interface RollbackFinding {
  /** Where the plan was turned round: at its last gate or, if it has no `contract` gate, when it was done. */
  readonly from: "contract" | "done";
  readonly schemaRestored: boolean;
  /** What the schema had before and lacks now, and the reverse, as SQL. */
  readonly missing: readonly string[];
  readonly extra: readonly string[];
  /** Why the rollback was refused, or failed. */
  readonly error: ErrorReport | null;
}

export interface SampledSchema {
  readonly name: string;
  /** `failed`: the plan has failed in it on the source. `another shape`: its tables differ from those of the others taken. */
  readonly why: "canary" | "largest" | "failed" | "another shape";
}

export interface SchemaSample {
  /** How many schemas the plan has on the source. */
  readonly total: number;
  readonly taken: readonly SampledSchema[];
}

export interface PlanRehearsal {
  readonly id: string;
  /** On a plan with `schemas`, unless a template was cloned. All findings, and the estimate, are of those taken. */
  readonly schemas?: SchemaSample;
  /** `skipped`: its `when` is false on the copy. `not-run`: an earlier plan did not get to its end. */
  readonly outcome: "passed" | "failed" | "skipped" | "not-run";
  /** What stopped it on a way forward. */
  readonly error: (ErrorReport & { readonly leg: Leg }) | null;
  readonly locks: readonly LockTaken[];
  /** Rows of the copy that will not convert. */
  readonly badRowCount: number;
  /** The first twenty. */
  readonly badRows: readonly BadRow[];
  /** Null if the plan did not get that far. */
  readonly rollback: RollbackFinding | null;
  /** Null unless the plan got to its end. */
  readonly estimate: Estimate | null;
  readonly warnings: readonly string[];
}

export interface CopiedTable {
  readonly table: string;
  readonly copiedRows: number;
  /** An estimate, for a large table. */
  readonly sourceRows: number;
}

export interface CopyReport {
  readonly server: "source" | "scratch" | "embedded";
  /** It is gone by the time that this is read. */
  readonly database: string;
  readonly template: string | null;
  readonly tables: readonly CopiedTable[];
  /** How the copy differs from the source. */
  readonly warnings: readonly string[];
}

export interface RehearsalReport {
  readonly version: 1;
  readonly ok: boolean;
  /** Null if there was nothing to rehearse. */
  readonly copy: CopyReport | null;
  /** The plans that were only brought to their end on the copy, to prepare it. */
  readonly appliedFirst: readonly string[];
  readonly plans: readonly PlanRehearsal[];
}
