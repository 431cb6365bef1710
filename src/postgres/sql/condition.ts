import { parseExpression } from "./expression.js";
import { scan } from "./parser.js";

/** A user's condition as a test that is never null. In parentheses, a SELECT is an expression too. */
export function isTrue(source: string): string {
  const ended = source.endsWith(";") && scan(source).at(-1)?.text === ";";
  return `${parseExpression(ended ? source.slice(0, -1) : source).text} is true`;
}
