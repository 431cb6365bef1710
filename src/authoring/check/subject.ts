import type { Migration } from "../../compiler/hazards/hazards.js";
import type { Hazard } from "../../plan/hazard-codes.js";

export interface Placed {
  readonly hazard: Omit<Hazard, "statement" | "offset">;
  readonly line: number;
  readonly accepted: boolean;
}

/** A file to check: an SQL file, or a plan. */
export interface Subject {
  readonly file: string;
  readonly statements: Migration;
  /** Finds the hazards of `statements` in the file. */
  place(hazards: readonly Hazard[]): Placed[];
}
