import type { Change } from "../../../plan/change-schema.js";

/** A change that does what a statement does. With `why` it only comes close, and the statement stays SQL. */
export interface Conversion {
  readonly change?: Change | undefined;
  readonly why?: string | undefined;
}
