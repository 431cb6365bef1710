import type { Statement } from "../../sql/parser.js";
import type { Hazard } from "./codes.js";

/** The hazards of one migration's statements, in their order. The parser must be loaded. */
export function hazardsOf(_statements: readonly Statement[]): Hazard[] {
  return [];
}
