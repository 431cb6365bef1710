// What the server sends to the page. It imports nothing, so that the page compiles without Node's types.

export type Action = "approve" | "pause" | "resume";
export type Tone = "good" | "busy" | "warn" | "bad" | "idle";
export type Place = "done" | "current" | "ahead";
/** A plan's state, told apart by what it waits for. The last three are only ever a `Concern`. */
export type Standing =
  | "pending"
  | "running"
  | "holding"
  | "waiting"
  | "approved"
  | "automatic"
  | "paused"
  | "failed"
  | "done"
  | "rolled-back"
  | "skipped"
  | "no-worker"
  | "file-problem"
  | "schemas-behind";

/** Something that needs a person, and that the plan's state does not tell. */
export interface Concern {
  readonly standing: Standing;
  readonly text: string;
}

export interface Problem {
  readonly code: string;
  readonly message: string;
  readonly hint: string;
}

export interface Stop {
  readonly phase: string;
  readonly place: Place;
  /** The gate before the phase. */
  readonly gate: { readonly name: string; readonly place: Place } | null;
}

/** A range of rows or, where there are many, several neighbours. */
export interface Range {
  readonly table: string;
  readonly count: number;
  readonly rowsDone: number;
  readonly rowsTotal: number;
  readonly state: "done" | "active" | "queued" | "bad";
}

export interface Rate {
  /** Milliseconds since the epoch. */
  readonly at: number;
  readonly rowsPerSecond: number;
}

export interface Work {
  readonly title: "Backfill" | "Verification";
  readonly isUnderWay: boolean;
  readonly rowsDone: number;
  readonly rowsTotal: number;
  readonly ranges: readonly Range[];
  /** Its jobs, while it runs. */
  readonly queue: { readonly waiting: number; readonly active: number; readonly retrying: number } | null;
  readonly rates: readonly Rate[];
}

export interface Finding {
  readonly label: string;
  readonly verdict: string;
  readonly tone: Tone;
  readonly detail: string;
  readonly statements?: readonly { readonly sql: string; readonly note: string }[];
}

export interface Notice {
  readonly tone: Tone;
  readonly standing?: Standing;
  readonly title: string;
  readonly text: string;
  /** ISO 8601. */
  readonly since?: string;
}

export interface NamedSchema {
  readonly name: string;
  readonly phase: string | null;
  /** While it is running: since when, in ISO 8601. */
  readonly since: string | null;
  readonly cause: string | null;
}

export interface SchemaList {
  readonly title: "Failed" | "Slowest" | "Rolled back" | "Not run in";
  readonly count: number;
  /** The first few. */
  readonly named: readonly NamedSchema[];
}

export interface Schemas {
  readonly total: number;
  readonly counts: readonly { readonly state: Standing; readonly count: number }[];
  readonly lists: readonly SchemaList[];
}

export interface Card {
  readonly id: string;
  readonly description: string | null;
  readonly group: "flight" | "pending" | "finished";
  readonly tone: Tone;
  readonly situation: string;
  readonly standing: Standing;
  readonly concerns: readonly Concern[];
  readonly track: readonly Stop[];
  readonly step: string | null;
  /** Why it does not move. */
  readonly notices: readonly Notice[];
  readonly gate: { readonly name: string; readonly meaning: string } | null;
  readonly evidence: { readonly at: string; readonly findings: readonly Finding[] } | null;
  readonly health: readonly Finding[];
  readonly schemas: Schemas | null;
  readonly work: Work | null;
  readonly next: string | null;
  readonly actions: readonly Action[];
  /** Changes whenever the plan's `Detail` does. */
  readonly revision: string;
}

export interface Board {
  readonly version: 1;
  readonly canAct: boolean;
  readonly database: string | null;
  /** When the plans were read, in ISO 8601. Null if they never were. */
  readonly readAt: string | null;
  /** Why they could not be read again. */
  readonly problem: Problem | null;
  readonly plans: readonly Card[];
}

export interface StepDetail {
  readonly phase: string;
  readonly title: string;
  readonly place: Place;
  readonly sql: readonly string[];
  readonly locks: readonly string[];
}

export interface EventDetail {
  readonly at: string;
  readonly event: string;
  readonly phase: string | null;
  readonly gate: string | null;
  readonly by: string;
  readonly ref: string | null;
  readonly reason: string;
}

export interface Detail {
  readonly steps: readonly StepDetail[];
  readonly notes: readonly string[];
  readonly events: readonly EventDetail[];
}
