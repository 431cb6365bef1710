// What the library returns and `--json` prints. Fields may be added, never changed.

import type { ErrorReport } from "../errors.js";
import type { Gate, Phase, State } from "../plan/lifecycle.js";
import type { BackfillSettings } from "../plan/schema.js";
import type { BadRow, Progress, QueueCounts } from "../store/backfill-reports.js";
import type { PlanEvent } from "../store/events.js";
import type { CheckResult, Evidence, StatementUse, Usage, WriteUse } from "../store/evidence-report.js";
import type { Health, Holding, Signal } from "../store/health-reports.js";
import type { Kept } from "../store/kept-values.js";

export type {
  BadRow,
  CheckResult,
  Evidence,
  Health,
  Holding,
  Kept,
  Progress,
  QueueCounts,
  Signal,
  StatementUse,
  Usage,
  WriteUse,
};

/** One schema of a plan that has `schemas`. */
export interface SchemaStatus {
  readonly name: string;
  readonly state: State;
  readonly phase: Phase | null;
  readonly gate: Gate | null;
  /** While it is running: since when, in ISO 8601. */
  readonly since: string | null;
  readonly error: ErrorReport | null;
}

export interface PlanStatus {
  readonly id: string;
  readonly description: string | null;
  readonly state: State;
  readonly phase: Phase | null;
  /** The phases that this plan goes through. Empty until it starts. */
  readonly phases: readonly Phase[];
  /** The title of the step that runs now or next. */
  readonly step: string | null;
  /** Set only while `waiting`. */
  readonly gate: Gate | null;
  /** The gate is approved, and the next `up` passes it. */
  readonly approved: boolean;
  /** The gate is `auto`: a worker or `up` passes it once its conditions hold. */
  readonly auto: boolean;
  /** The latest look at the conditions of the gate that the plan waits at. Null until someone has looked. */
  readonly evidence: Evidence | null;
  readonly rollingBack: boolean;
  /** It was done, and its inverse runs. The phases and gates are those of the inverse. */
  readonly undoing: boolean;
  /** For a pending plan: the plans that go first, because it says so or they name the same objects. */
  readonly waitsFor: readonly string[] | null;
  /** Rows backfilled. Null before the backfill starts, and for a plan without one. */
  readonly progress: Progress | null;
  /** Rows compared, while a verification runs. */
  readonly verification: Progress | null;
  /** Its jobs, while a backfill or a verification runs. Null too for a role that cannot read the queue. */
  readonly queue: QueueCounts | null;
  /** Why the workers hold back. They go on by themselves. */
  readonly holding: Holding | null;
  /** Null unless a worker has read it within the last five seconds, for rows that are being backfilled or verified. */
  readonly health: Health | null;
  /** The limits in force, defaults included, while the plan is in flight. */
  readonly limits: BackfillSettings | null;
  /** The names of the limits that `tune` has set. */
  readonly tuned: readonly string[];
  /** What others have done to the plan's objects while it waits, and why it cannot follow, if it cannot. */
  readonly drift: readonly string[];
  /** Where a rollback has put what was written to the tables and columns that it dropped. */
  readonly kept: readonly Kept[];
  readonly error: ErrorReport | null;
  /** Why `up` refuses its file: that was edited after the plan started, or does not load. Only `status` looks. */
  readonly fileProblem: ErrorReport | null;
  /** Only on a started plan that has `schemas`. */
  readonly schemas?: readonly SchemaStatus[];
  /** The command to type next. */
  readonly next: string | null;
}

export interface StatusReport {
  readonly version: 1;
  readonly plans: readonly PlanStatus[];
}

export interface HistoryEvent extends PlanEvent {
  /** ISO 8601. */
  readonly at: string;
}

export interface HistoryReport {
  readonly version: 1;
  readonly events: readonly HistoryEvent[];
}

export interface StepPreview {
  readonly title: string;
  readonly sql: readonly string[];
  /** For example `access exclusive on public.users`. */
  readonly locks: readonly string[];
  /** The estimated number of rows that it visits or deletes, or null if it visits none. */
  readonly rows: number | null;
}

export interface PhasePreview {
  readonly phase: Phase;
  /** The gate before this phase. */
  readonly gate: Gate | null;
  readonly steps: readonly StepPreview[];
}

/** Schemas whose steps are alike, with those of the first. */
export interface SchemaGroup {
  readonly names: readonly string[];
  readonly phases: readonly PhasePreview[];
  readonly warnings: readonly string[];
  /** Why the plan will fail in them. */
  readonly error: ErrorReport | null;
}

export interface PlanPreview {
  readonly id: string;
  readonly description: string | null;
  readonly state: State;
  /** Plans that must get further first. While there are any, `phases` may be empty. */
  readonly waitsFor: readonly string[];
  readonly phases: readonly PhasePreview[];
  readonly warnings: readonly string[];
  /** Only on a plan that has `schemas`, the largest group first. `phases` and `warnings` are then those of the largest that has steps. */
  readonly schemas?: readonly SchemaGroup[];
}

export interface PreviewReport {
  readonly version: 1;
  readonly plans: readonly PlanPreview[];
}

export interface VerifyReport {
  readonly version: 1;
  readonly id: string;
  readonly ok: boolean;
  readonly rowsChecked: number;
  readonly badRowCount: number;
  /** The first twenty. */
  readonly badRows: readonly BadRow[];
  /** Other findings, such as a sync trigger that is disabled. */
  readonly problems: readonly string[];
}
