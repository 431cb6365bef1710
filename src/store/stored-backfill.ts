// A backfill and its ranges. They are stored as JSON, so a change to these types needs a store migration.

import type { Backfill, Relation } from "../plan/step.js";

export type Settings = Readonly<Record<string, string>>;

export interface StoredBackfill {
  readonly id: string;
  readonly plan: string;
  readonly key: string;
  readonly backfill: Backfill;
  readonly settings: Settings;
}

/** A table that holds rows of a backfill: the table itself, a partition, or a child by inheritance. */
export interface Partition {
  readonly table: Relation;
  readonly oid: number;
  /** Tells the database in which `oid` has this meaning from a restored dump of it. */
  readonly home: string;
  /** The columns that identify a row, if any do. */
  readonly key: readonly string[] | null;
  /** How the key sorts, in words that outlast a dump. */
  readonly sorting: readonly string[] | null;
  readonly order: Backfill["order"];
  /** Changes whenever a checkpoint in this partition loses its meaning. */
  readonly fingerprint: string;
}

/** A key's columns, or one tid, as text. */
export type Position = readonly string[];

export interface KeyRange {
  readonly kind: "key";
  /** Exclusive. Null is the start of the table. */
  readonly after: Position | null;
  /** Inclusive. Null until a worker reaches the partition's last range and looks up the greatest key. */
  readonly upTo: Position | null;
}

export interface PageRange {
  readonly kind: "pages";
  readonly first: number;
  /** Exclusive. */
  readonly end: number;
  readonly rowsPerPage: number;
  /** The passes that were planned. */
  readonly stride: number;
  readonly passes: number;
  /** Rows written by this transaction or a later one may have moved here, and are no progress. */
  readonly newFrom?: string;
}

/** Reads a whole partition under one snapshot, after the other ranges, for the rows that moved past them. */
export interface Confirmation {
  readonly kind: "confirmation";
  /** Rows that were written before this transaction have not moved, and need no second look. */
  readonly since?: string;
}

export type Bounds = KeyRange | PageRange | Confirmation;

export interface PlannedRange {
  readonly partition: Partition;
  readonly bounds: Bounds;
  readonly rows: number;
}

export interface Checkpoint {
  readonly pass: number;
  /** Null at the start of a pass. */
  readonly position: Position | null;
  readonly done: boolean;
  readonly rowsWritten: number;
  /** Of the rows written, those that stayed on their pages. */
  readonly rowsStayed: number;
}
