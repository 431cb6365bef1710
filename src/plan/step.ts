// The compiled form of a plan. It is stored as JSON, so a change to these types needs a store migration.
import type { ErrorReport } from "../errors.js";
import type { Change } from "./change-schema.js";
import type { Gate, Phase } from "./lifecycle.js";

export interface Relation {
  readonly schema: string;
  readonly name: string;
}

export type LockMode = "share update exclusive" | "share row exclusive" | "access exclusive";

export interface Lock {
  readonly table: Relation;
  readonly mode: LockMode;
}

/** What a backfill writes to each row. Its SQL reads the table under the table's own name. */
export interface RowWrite {
  /** The SET list of an UPDATE. */
  readonly set: string;
  /** A cheap condition that cannot raise an error, true for every row that may need the write. */
  readonly candidates: string;
  /** The exact condition. */
  readonly needed: string;
  /** Turns off the sync triggers of this name for the write. */
  readonly bypass?: string;
}

export interface RowCheck {
  readonly holds: string;
  /** What is wrong with a row for which it does not hold. */
  readonly cause: string;
}

export interface MigrationColumn {
  /** What a transform calls it. */
  readonly name: string;
  readonly stored: string;
  /** Without a length, so that a cast to it cuts nothing. */
  readonly type: string;
  /** Why it cannot be written. */
  readonly readOnly?: string;
}

/** A `backfill` or `deleteRows` change: a write that each row gets exactly once. Its SQL reads the table under the table's own name. */
export interface Migration {
  /** Among the plan's changes of these two kinds. */
  readonly place: number;
  readonly where: string;
  readonly set: readonly { readonly column: string; readonly sql: string }[];
  /** More columns to set, from one subquery. */
  readonly joined?: { readonly columns: readonly string[]; readonly sql: string };
  readonly deletes?: {
    readonly archive?: Relation;
    /** Deleting one row can make another match. So every row is judged before any is deleted, and must match both times. */
    readonly judgesFirst?: boolean;
    /** The foreign keys by which its rows protect each other. The matching rows that protect one go together with it. */
    readonly links?: readonly { readonly columns: readonly string[]; readonly targetColumns: readonly string[] }[];
  };
  /** `where` reads other tables, so the write asks it again even of a row that has not changed. */
  readonly rechecks?: boolean;
  readonly transform?: { readonly digest: string; readonly columns: readonly MigrationColumn[] };
  readonly key: readonly MigrationColumn[];
  /** Without a key: a boolean column that is true in the rows still to do. */
  readonly marker: string | null;
  readonly partitionKey: readonly string[];
}

/** Work on every row of a table, done by workers in checkpointed batches. */
export interface Backfill {
  readonly table: Relation;
  /** By `pages` is fastest, but can miss a row that moves meanwhile. By `key` misses none. */
  readonly order: "pages" | "key";
  /** In order. With `checks`, they mend only the rows that fail one. */
  readonly writes: readonly RowWrite[];
  /** With checks, a backfill is a verification: a row that it leaves bad fails the plan. */
  readonly checks: readonly RowCheck[];
  /** In place of writes and checks. */
  readonly migration?: Migration;
  /** It leaves out the partitions that came after the plan began. `only` lists the others, once it starts. */
  readonly skipsLate?: boolean;
  readonly only?: readonly number[];
  /** The tag of the guards that keep its writes out of the user's triggers. Each batch makes sure that they are on. */
  readonly guard?: string;
}

/** Names that nothing may still use when a gate is passed. */
export interface OldShape {
  readonly table: Relation;
  /** The other names by which a statement can refer to it, such as those of its partitions. */
  readonly others: readonly Relation[];
  /** Null if the table's own name is what goes. */
  readonly columns: readonly string[] | null;
  /** The columns that `switch-reads` hides, and whose names it gives to others. */
  readonly handedOn?: readonly string[];
  /** The sequence that counts the writes. */
  readonly counter?: Relation;
}

export type Action =
  | { readonly kind: "gate"; readonly gate: Gate; readonly oldShapes?: readonly OldShape[] }
  /** Short statements that commit together, and with the plan's progress, under the lock guard. */
  | {
      readonly kind: "transaction";
      readonly locks: readonly Lock[];
      /** Checks that may take long. They run first, while nothing is blocked but new partitions. */
      readonly scans?: readonly string[];
      /** It first waits for the transactions that can still see the rows as they were before the backfill. */
      readonly outlastsSnapshots?: boolean;
      readonly sql: readonly string[];
    }
  /** One long statement that blocks no traffic and is safe to repeat. `index` names the index that it builds. */
  | {
      readonly kind: "statement";
      readonly table?: Relation;
      readonly index?: Relation;
      readonly searchPath?: string;
      /** It puts back the deleted rows in this archive, and `sql` only shows them. */
      readonly restores?: Relation;
      readonly sql: string;
    }
  /** A `tolerant` backfill leaves its bad rows to a later step, which `resumes` the same backfill. */
  | { readonly kind: "walk"; readonly walk: Backfill; readonly tolerant?: boolean; readonly resumes?: boolean };

/** What `bellows verify` looks at. It changes nothing. */
export interface Audit {
  readonly walks: readonly Backfill[];
  /** Queries that return one `problem` column, with a row for each thing that is wrong. */
  readonly queries: readonly string[];
}

/** The SQLSTATE that a step raises, with a hint, when the schema is no longer as the plan found or left it. */
export const DRIFT_STATE = "BL001";

/** The SQLSTATE that a step raises when the plan has to be compiled again first. */
export const STALE_STATE = "BL002";

/** The SQLSTATE that a step raises when one of the plan's `verify` assertions fails. */
export const ASSERTION_STATE = "BL0A1";

/** A new table or column, whose rows or values a rollback moves to the archive. The conditions read the row as `new`. */
export interface Keeps {
  readonly table: Relation;
  readonly column?: string;
  /** The row has a value that the plan could not give it again. This may raise an error. */
  readonly written?: string;
  /** The row may have one. This cannot raise an error. */
  readonly isLogged?: string;
  /** The rows that were there before the column got its default, without being written. */
  readonly unwritten?: true;
}

export type Task = Action & {
  readonly title: string;
  /** What takes it back, in running order. */
  readonly undo?: readonly Task[];
  /**
   * Queries for what is left to do on each partition, which is done first. Each row has the partition's `schema` and `name`,
   * the `sql`, the `index` that it builds, and whether it `blocks`. A statement's own `sql` then only shows the work.
   */
  readonly partwise?: readonly string[];
  readonly keeps?: Keeps;
  /** What a rollback cannot take back. */
  readonly remains?: string;
  /** If it fails, the step before it is undone: a half-added rule must not refuse the application's writes. */
  readonly retreats?: boolean;
  /** Applies once this step is done, until a later step brings another. */
  readonly audit?: Audit;
  /** By a name for each set, a digest of the triggers that are in place once this step is done. */
  readonly triggers?: Readonly<Record<string, string>>;
  /** It gives a new column the twin of an index or a constraint, and is taken back if the original changes or goes. */
  readonly twin?: boolean;
  /** Its undo rests on the schema around it, and is written anew when that changes. */
  readonly adapts?: boolean;
  /** It brings back something that the plan has dropped, so it cannot be written again from the catalog. */
  readonly recorded?: boolean;
};

/** The titles by which the switch and its undo are known. */
export const SWITCH = "Switch to the new shape";
export const SWITCH_BACK = "Switch back to the old shape";

export type Transaction = Extract<Task, { kind: "transaction" }>;

export type Step = Task & { readonly phase: Phase };

/** The objects that a plan changes and that it only uses, each as a path such as `[table, column]`. */
export interface Footprint {
  readonly changes: readonly (readonly string[])[];
  readonly uses: readonly (readonly string[])[];
}

/** What undoes a plan that is done. Its changes are compiled only then. Its tasks restore what no change can say. */
export interface Inverse {
  readonly changes: readonly Change[];
  /** Before the changes. */
  readonly first: readonly Task[];
  /** Before `switch-reads` or, with `attachLast`, at the end. */
  readonly attachments: readonly Task[];
  readonly attachLast: boolean;
  /** The columns to make required at the end, and the deleted rows to put back. */
  readonly required: readonly {
    readonly label: string;
    readonly tasks: readonly Task[];
    readonly onlyIfEmpty?: Relation;
  }[];
  /** The tables that it reads dropped data from. */
  readonly archives: readonly Relation[];
  /** The data that cannot come back. */
  readonly losses: readonly string[];
  readonly notes: readonly string[];
  /** Why it cannot run at all. */
  readonly obstacles: readonly string[];
}

/** By what a message calls an object, a hash of its definition. */
export type Facts = Readonly<Record<string, string>>;

/** The part of the catalog that the steps were written from. */
export interface Watch {
  /** Under each name that they have at some time. Null `columns` stands for all, and `code` adds triggers and functions. */
  readonly tables: readonly {
    readonly table: Relation;
    readonly columns: readonly string[] | null;
    readonly code: boolean;
  }[];
  readonly enums: readonly Relation[];
  /** The plan is one of many for like schemas, and the functions of the others do not concern it. */
  readonly isTenant?: true;
  /** As the plan's own last step left them. */
  readonly facts?: Facts;
  /** Why the plan cannot follow the schema, and the facts that it could not follow. */
  readonly obstacle?: { readonly error: ErrorReport; readonly facts: Facts };
}

/** A partitioned table that the plan puts scaffolding on. */
export interface Family {
  /** Each name that it has at some time. The `mends` read it under the first. */
  readonly names: readonly Relation[];
  /** That of its sync triggers. */
  readonly tag: string;
  /** The setting that its wrapped defaults write. */
  readonly noted: string;
  /** Those with names of ours. */
  readonly columns: readonly string[];
  readonly copies: readonly { readonly original: string; readonly copy: string }[];
  /** What brings the rows of an attached partition in step, before the switch and after it. */
  readonly mends: Readonly<Record<"before" | "after", readonly RowWrite[]>>;
}

/** Marks the warnings that a rollback repeats. */
export const AFTER_ROLLBACK = "If you roll back after `switch-reads`";

/** Raise it when the plans in flight must get other triggers or steps. Format 5 began without one. */
export const COMPILER_VERSION = 2;

export interface Program {
  /** The version of the compiler that wrote the steps. A plan in flight with an older one is compiled again. */
  readonly compiler?: number;
  /** Its changes, once `ifExists`, `ifNotExists` and `renumber` were settled. */
  readonly changes?: readonly Change[];
  /** Of a text of its file that is known to hold these changes, so that `status` need not load that. */
  readonly fileDigest?: string;
  readonly watch?: Watch;
  readonly families?: readonly Family[];
  /** The marks of the partitions that are in step, and the oids of the tables that had a copy's name from the start. */
  readonly seen?: { readonly attached: readonly string[]; readonly lookalikes?: readonly number[] };
  /** Set if its steps stand for those of many schemas, each of which has a plan of its own. */
  readonly tenants?: {
    /** The schemas that it began with. */
    readonly first: readonly string[];
    /** The one that its steps, warnings and settings come from. */
    readonly sample: string;
    /** That one lacked the finished shape, so a schema that has it needs nothing. */
    readonly isTelling: boolean;
  };
  /** Its fills fire the user's triggers, and so do those of its undo. */
  readonly firesTriggers?: true;
  /** Best first: one that reads the archives, then one that does without. */
  readonly inverses?: readonly Inverse[];
  /** Set if this is an inverse: the program that it undoes. */
  readonly undoes?: Program;
  readonly steps: readonly Step[];
  readonly footprint: Footprint;
  readonly warnings: readonly string[];
  /** The session settings that the plan's SQL was checked under, and runs under everywhere. */
  readonly settings: Readonly<Record<string, string>>;
}
