// The statement logs of Ecto, Sequelize and TypeORM. A pattern finds where an entry starts, and the parser where it ends.
import { parseStatements } from "../../sql/parser.js";
import { elixirValues, jsonValues, type Value } from "./parameters.js";

export type LogFormat = "ecto" | "sequelize" | "typeorm";

export interface Entry {
  readonly sql: string;
  readonly line: number;
  readonly parameters?: readonly Value[] | undefined;
}

type Reading = Omit<Entry, "line">;

interface Dialect {
  readonly start: RegExp;
  /** The tool's own lines, which end an entry. */
  readonly noise: RegExp;
  /** The ways in which an entry may divide into its SQL and its parameters. */
  readonly readings: (text: string) => Reading[];
}

function cuts(text: string, mark: RegExp, values: (rest: string) => Value[] | undefined): Reading[] {
  // The values are on one line.
  return [...text.matchAll(mark)]
    .filter(({ index }) => !text.includes("\n", index + 1))
    .map(({ 0: found, index }) => ({
      sql: text.slice(0, index),
      parameters: values(text.slice(index + found.length)),
    }));
}

const DIALECTS: Readonly<Record<LogFormat, Dialect>> = {
  ecto: {
    start: /^.{0,200}?\bQUERY (?:OK|ERROR)\b.*\n/gm,
    noise: /^(?:[\d:. T-]*\[(?:debug|info|notice|warn|warning|error)\]|↳|\*\* \()/m,
    // The list comes last, and `[]` would also parse as part of a type.
    readings: (text) =>
      text.endsWith("]")
        ? cuts(text, /\s(?=\[)/g, elixirValues)
            .slice(-50)
            .reverse()
        : [],
  },
  sequelize: {
    start: /^.{0,200}?\bExecut(?:ing|ed) \([\w-]+\): /gm,
    noise: /^(?:== .*: (?:migrat|revert)|ERROR:|\{ ?event: )/m,
    readings: (text) => {
      const sql = text.replace(/ Elapsed time: \d+ms$/, "");
      const list = (rest: string) => jsonValues(rest) ?? jsonValues(`[${rest}]`);
      return [{ sql }, ...cuts(sql, /; (?=["[{\d-]|true|false|null)/g, list)];
    },
  },
  typeorm: {
    start: /^(?:.{0,200}?[\]:|] +)?query: /gm,
    noise: /^(?:query (?:failed|is slow):|error:|Migration .* (?:has been|failed)|\d+ migrations are|No migrations)/m,
    readings: (sql) => [...cuts(sql, / -- PARAMETERS: /g, jsonValues), { sql }],
  },
};

export function logFormatOf(text: string): LogFormat | undefined {
  return (["ecto", "sequelize", "typeorm"] as const).find((format) => text.search(DIALECTS[format].start) >= 0);
}

function parses({ sql }: Reading): boolean {
  try {
    parseStatements(sql);
    return true;
  } catch {
    return false;
  }
}

/** Whatever else the migration printed follows the statement, so the longest run of lines that parses is taken. */
function read(chunk: string, { noise, readings }: Dialect): Reading {
  const end = chunk.search(noise);
  const own = end < 0 ? chunk : chunk.slice(0, end);
  for (const text of [own, chunk]) {
    const lines = text.trimEnd().split("\n");
    for (let count = lines.length; count > 0; count--) {
      const found = readings(lines.slice(0, count).join("\n").trimEnd()).find(parses);
      if (found) return found;
    }
  }
  return { sql: own };
}

export function entriesOf(text: string, format: LogFormat): Entry[] {
  const dialect = DIALECTS[format];
  const starts = [...text.matchAll(dialect.start)];
  let [line, counted] = [1, 0];
  return starts.map(({ 0: mark, index }, at) => {
    const from = index + mark.length;
    line += text.slice(counted, from).split("\n").length - 1;
    counted = from;
    return { ...read(text.slice(from, starts[at + 1]?.index), dialect), line };
  });
}
