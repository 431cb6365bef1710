// What the hooks take, return, and print with `--json`. Fields may be added, never changed.

import type { RunOptions } from "../../engine/commands/runner.js";
import type { StatusReport } from "../../engine/reports.js";
import type { Gate } from "../../plan/lifecycle.js";
import type { App, Verdict } from "./compatibility.js";

export interface HookOptions extends Pick<RunOptions, "signal" | "onProgress"> {
  /** How long to wait for a plan that is not ready, or a gate that is shut. Defaults to 0. */
  readonly waitMs?: number;
  /** The release, for the audit trail. `postDeploy` records it. */
  readonly ref?: string;
}

export interface ReleaseFit {
  readonly id: string;
  /** What the release uses: `old` if the checkout predates the plan, and null if the file was pruned. */
  readonly app: App | null;
  readonly verdict: Verdict;
}

export interface Approval {
  readonly id: string;
  readonly gate: Gate;
}

export interface HookReport extends StatusReport {
  readonly ref: string | null;
  /** One entry for each of `plans`. */
  readonly release: readonly ReleaseFit[];
  /** The gates that this call saw approved. */
  readonly approved: readonly Approval[];
}
