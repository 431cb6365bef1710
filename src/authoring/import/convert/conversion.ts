import type { Change } from "../../../plan/change-schema.js";

/** A change that does what a statement does. With `why` it only comes close, and the statement stays SQL. */
export interface Conversion {
  readonly change?: Change | undefined;
  /** Changes that clear the way for it. */
  readonly first?: readonly Change[] | undefined;
  /** Its `name` is the usual one for a new column, which no older constraint is likely to hold. */
  readonly onNewColumn?: boolean;
  readonly why?: string | undefined;
}
