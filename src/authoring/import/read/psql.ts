// What psql takes out of a script before the server sees it.
import { Lexer, lineCounter } from "../../../postgres/sql/lexer.js";

export interface Aside {
  readonly line: number;
  readonly text: string;
  readonly kind: "meta-command" | "copy-data";
}

const COMMAND = /\\.*/y;
const COPIED_ROWS = /(?<=\bfrom\s+stdin\b[^;\n]{0,200};)[ \t]*\n[\s\S]*?^\\\.$/imy;

/** These end a statement, as a semicolon does. */
const SENDS = /^\\(g|gx|gset|gexec)\b/;

/** Every line keeps its number. */
export function withoutMetaCommands(text: string): { sql: string; asides: Aside[] } {
  const asides: Aside[] = [];
  if (!text.includes("\\")) return { sql: text, asides };
  const [lexer, lineAt] = [new Lexer(text), lineCounter(text)];
  let [sql, done] = ["", 0];
  while (lexer.next()) {
    if (lexer.text !== "\\" && lexer.text !== ";") continue;
    const isCommand = lexer.text === "\\";
    const [pattern, index] = isCommand ? [COMMAND, lexer.start] : [COPIED_ROWS, lexer.end];
    pattern.lastIndex = index;
    const [found] = pattern.exec(text) ?? [];
    if (found === undefined) continue;
    const line = lineAt(index) + (isCommand ? 0 : 1);
    asides.push({ line, text: found.trim(), kind: isCommand ? "meta-command" : "copy-data" });
    sql += text.slice(done, index) + (SENDS.test(found) ? ";" : "") + found.replace(/[^\n]+/g, "");
    done = lexer.end = index + found.length;
  }
  return { sql: sql + text.slice(done), asides };
}
