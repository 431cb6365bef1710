// Drizzle cuts a migration at each marker, so the statement before one needs no semicolon, and SQL may follow on its line.
import { Lexer } from "../../../postgres/sql/lexer.js";

const MARKER = "--> statement-breakpoint";

/** Every line keeps its number. A marker in a string or in a block comment is only text. */
export function withoutBreakpoints(text: string): string {
  if (!text.includes(MARKER)) return text;
  const lexer = new Lexer(text);
  let [sql, done] = ["", 0];
  while (lexer.next()) {
    if (lexer.kind !== "comment" || !lexer.text.startsWith("--")) continue;
    const leads = lexer.text.startsWith(MARKER);
    if (!leads && !lexer.text.trimEnd().endsWith(MARKER)) continue;
    sql += `${text.slice(done, lexer.start)};`;
    if (leads) lexer.end = lexer.start + MARKER.length;
    done = leads ? lexer.end : lexer.start;
  }
  return sql + text.slice(done);
}
