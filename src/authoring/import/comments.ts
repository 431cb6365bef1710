// The notes as comments in a plan's file.
import type { Imported, Translation } from "./translate.js";

const WIDTH = 110;

function wrapped(text: string): string[] {
  const lines: string[] = [];
  // Nothing in a name or a constant may end the comment.
  for (const word of text.split(/[\s\p{Cc}]+/u)) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < WIDTH) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(last === undefined ? word : `  ${word}`);
  }
  return lines;
}

export function commentOn({ lines, notes }: Imported): string[] {
  const shown = lines.length > 8 ? `${lines[0]} to ${lines.at(-1)}` : lines.join(", ");
  return [`${lines.length > 1 ? "Lines" : "Line"} ${shown}`, ...notes.flatMap(({ message }) => wrapped(message))];
}

export function heading({ notes }: Translation): string[] {
  const skipped = notes.filter(({ kind }) => kind === "skipped");
  return skipped.length > 0
    ? ["Not run:", ...skipped.flatMap(({ line, message }) => wrapped(`Line ${line}. ${message}`))]
    : [];
}
