import { inspect, stripVTControlCharacters, styleText } from "node:util";
import type { BellowsError } from "../errors.js";
import type { Logger } from "../logger.js";
import { redact } from "./redact.js";

export type Color = "bold" | "dim" | "red" | "green" | "yellow" | "cyan";

const LINES_AT_ONCE = 5000;

/** Views always paint. `Output` takes the paint off where it would not show. */
export function paint(color: Color, text: string): string {
  return styleText(color, text, { validateStream: false });
}

/** Text from rows and plan files may colour the terminal at most, and never move its cursor. */
function forStream(stream: NodeJS.WriteStream, text: string): string {
  const colored = stream.isTTY && stream.hasColors();
  return (colored ? text : stripVTControlCharacters(text)).replace(/(?![\n\t]|.\[\d+m)\p{Cc}/gu, "\ufffd");
}

/** Everything that a command writes. With `--json`, stdout gets only the result. */
export class Output {
  readonly json: boolean;
  private readonly stream: NodeJS.WriteStream;
  private liveLines: readonly string[] = [];
  private spoken = false;

  /** Shows the library's warnings. Its other news reaches people as progress. */
  readonly logger: Logger = {
    debug: (fields, message) => this.debug(fields, message),
    info: (fields, message) => this.debug(fields, message),
    warn: (fields, message) => this.log(`${paint("yellow", "Warning:")} ${withCause(fields, message)}`),
    error: (fields, message) => this.log(`${paint("red", "Problem:")} ${withCause(fields, message)}`),
  };

  constructor(json: boolean) {
    this.json = json;
    this.stream = json ? process.stderr : process.stdout;
  }

  get interactive(): boolean {
    return this.stream.isTTY === true && process.env.TERM !== "dumb";
  }

  /** A line for people, while the command runs. */
  print(text: string): void {
    this.spoken = true;
    this.write(this.stream, text);
  }

  log(text: string): void {
    this.write(process.stderr, redact(text));
  }

  /** On a terminal, keeps these lines below all others, in place of the last such. */
  live(lines: readonly string[]): void {
    if (!this.interactive) return;
    const erase = this.liveLines.length > 0 ? `\x1b[${this.liveLines.length}A\r\x1b[J` : "";
    const text = lines.map((line) => `${forStream(this.stream, line.replaceAll("\n", " "))}\n`).join("");
    // Wrapping is off meanwhile: a wrapped line would throw off the count above.
    if (erase || text) this.stream.write(`${erase}\x1b[?7l${text}\x1b[?7h`);
    this.liveLines = lines;
  }

  /** The command's one result: the document with `--json`, else its view. */
  result<Report extends object>(report: Report, view: (report: Report) => readonly string[]): void {
    this.live([]);
    if (this.json) return void process.stdout.write(`${JSON.stringify(report, null, 2)}\n`);
    const lines = [...(this.spoken ? [""] : []), ...view(report)];
    // Each text is copied several times on its way out, and a report can be huge.
    do this.print(lines.splice(0, LINES_AT_ONCE).join("\n"));
    while (lines.length > 0);
  }

  fail(error: BellowsError): void {
    this.live([]);
    if (process.env.BELLOWS_DEBUG) this.log(inspect(error));
    const report = { code: error.code, message: redact(error.message), hint: redact(error.hint) };
    const label = error.exitCode === 3 ? paint("yellow", "Not yet:") : paint("red", "Error:");
    if (this.json) this.result({ version: 1, error: report }, () => []);
    this.log(`${label} ${report.message}\n${report.hint}`);
  }

  private debug(fields: object, message: string): void {
    if (process.env.BELLOWS_DEBUG) this.log(paint("dim", `${message} ${inspect(fields, { breakLength: Infinity })}`));
  }

  private write(stream: NodeJS.WriteStream, text: string): void {
    const kept = this.liveLines;
    this.live([]);
    stream.write(`${forStream(stream, text)}\n`);
    this.live(kept);
  }
}

function withCause(fields: object, message: string): string {
  return "error" in fields && typeof fields.error === "string" ? `${message} (${fields.error})` : message;
}
