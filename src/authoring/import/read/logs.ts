// The statement logs of Ecto, Sequelize and TypeORM. A pattern finds where an entry starts, and the parser where it ends.
import { lineCounter } from "../../../postgres/sql/lexer.js";
import { beforeFault, NestedTooDeeply, parseStatements } from "../../../postgres/sql/parser.js";
import { elixirValues } from "./elixir.js";
import { jsonValues, type Value } from "./parameters.js";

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

/** An entry that has not parsed after so many tries at its end is reported as it is. */
const MAX_TRIES = 200;
const MAX_CUTS = 50;

function cuts(text: string, mark: RegExp, values: (rest: string) => readonly Value[] | undefined, from = 0): Reading[] {
  // The values are on one line.
  const start = Math.max(0, text.lastIndexOf("\n"));
  return [...text.slice(start).matchAll(mark)]
    .slice(from)
    .slice(0, MAX_CUTS)
    .map(({ 0: found, index }) => ({
      sql: text.slice(0, start + index),
      parameters: values(text.slice(start + index + found.length)),
    }));
}

const DIALECTS: Readonly<Record<LogFormat, Dialect>> = {
  ecto: {
    start: /^.{0,200}?\bQUERY (?:OK|ERROR)\b.*\n/gm,
    noise: /^(?:[\d:. T-]*\[(?:debug|info|notice|warn|warning|error)\]|↳|\*\* \()/m,
    // The list comes last, and `[]` would also parse as part of a type.
    readings: (text) => {
      if (!text.endsWith("]")) return [];
      const whole = cuts(text, /\s(?=\[)/g, elixirValues).find(({ parameters }) => parameters);
      return whole ? [whole] : cuts(text, /\s(?=\[)/g, elixirValues, -MAX_CUTS).reverse();
    },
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

/** Whatever else the migration printed follows the statement, so the longest run of lines that parses is taken. */
function longest(chunk: string, { readings }: Dialect): Reading | undefined {
  let text = chunk.trimEnd();
  for (let tries = 0; tries < MAX_TRIES; ) {
    let end = text.lastIndexOf("\n");
    for (const reading of readings(text)) {
      tries++;
      try {
        parseStatements(reading.sql);
        return reading;
      } catch (error) {
        if (error instanceof NestedTooDeeply) return reading;
        // No run that goes on past the line of a fault can parse.
        const next = text.indexOf("\n", beforeFault(text, error).length);
        if (next >= 0) end = Math.min(end, next);
      }
    }
    if (end < 0) break;
    text = text.slice(0, end).trimEnd();
  }
  return undefined;
}

function read(chunk: string, dialect: Dialect): Reading {
  const end = chunk.search(dialect.noise);
  const own = end < 0 ? chunk : chunk.slice(0, end);
  return longest(own, dialect) ?? (end < 0 ? undefined : longest(chunk, dialect)) ?? { sql: own };
}

export function entriesOf(text: string, format: LogFormat): Entry[] {
  const dialect = DIALECTS[format];
  const starts = [...text.matchAll(dialect.start)];
  const lineAt = lineCounter(text);
  return starts.map(({ 0: mark, index }, at) => {
    const from = index + mark.length;
    return { ...read(text.slice(from, starts[at + 1]?.index), dialect), line: lineAt(from) };
  });
}
