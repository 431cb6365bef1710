export const PHASES = ["expand", "dual-write", "backfill", "verify", "switch-reads", "contract"] as const;
export type Phase = (typeof PHASES)[number];

export const GATES = ["dual-write", "switch-reads", "contract", "revert"] as const;
export type Gate = (typeof GATES)[number];

export type State = "pending" | "running" | "waiting" | "paused" | "failed" | "done" | "rolled-back" | "skipped";

/** What an approval of each gate attests. */
export const GATE_MEANINGS: Readonly<Record<Gate, string>> = {
  "dual-write": "every instance of the application writes both shapes",
  "switch-reads": "every instance runs the new release",
  contract: "the way back is no longer needed",
  revert: "the old release is back everywhere",
};

/** The legal transitions. `running` to `running` is a change of phase or of direction. */
export const TRANSITIONS: Readonly<Record<State, readonly State[]>> = {
  pending: ["running", "skipped"],
  running: ["running", "waiting", "paused", "failed", "done", "rolled-back"],
  waiting: ["running", "paused"],
  paused: ["running", "waiting"],
  failed: ["running"],
  done: ["running"],
  "rolled-back": ["running", "skipped"],
  skipped: ["rolled-back"],
};

export function isInFlight(state: State): boolean {
  return state === "running" || state === "waiting" || state === "paused" || state === "failed";
}
