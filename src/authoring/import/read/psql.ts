// What psql takes out of a script before the server sees it.

export interface Aside {
  readonly line: number;
  readonly text: string;
  readonly kind: "meta-command" | "copy-data";
}

/** PostgreSQL's scanner cannot be used: a meta-command or a copied row may hold an unclosed quote. */
const LEXEMES = [
  /--.*/,
  /\/\*[\s\S]*?(?:\*\/|(?![\s\S]))/,
  /[eE](?:'[\s\S]*?(?:'(?<=[^\\](?:\\\\)*')|(?![\s\S])))+/,
  /'[^']*'/,
  /"[^"]*"/,
  /(?<tag>\$(?:[\p{L}_][\p{L}\d_]*)?\$)[\s\S]*?(?:\k<tag>|(?![\s\S]))/u,
  /(?<data>(?<=\bfrom\s+stdin\b[^;\n]{0,200};[ \t]*\n)[\s\S]*?^\\\.$)/,
  /[\p{L}_][\p{L}\d_$]*/u,
  /(?<command>\\.*)/,
];
const LEXEME = new RegExp(LEXEMES.map(({ source }) => source).join("|"), "gimu");

/** These end a statement, as a semicolon does. */
const SENDS = /^\\(g|gx|gset|gexec)\b/;

/** Every line keeps its number. */
export function withoutMetaCommands(text: string): { sql: string; asides: Aside[] } {
  const asides: Aside[] = [];
  if (!text.includes("\\")) return { sql: text, asides };
  let [sql, done, line] = ["", 0, 1];
  for (const { 0: found, index, groups = {} } of text.matchAll(LEXEME)) {
    if (groups.command === undefined && groups.data === undefined) continue;
    const before = text.slice(done, index);
    const breaks = found.replace(/[^\n]/g, "");
    line += before.split("\n").length - 1;
    asides.push({ line, text: found.trim(), kind: groups.data === undefined ? "meta-command" : "copy-data" });
    line += breaks.length;
    sql += before + (SENDS.test(found) ? ";" : "") + breaks;
    done = index + found.length;
  }
  return { sql: sql + text.slice(done), asides };
}
