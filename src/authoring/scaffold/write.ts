// A plan as the text of its file.
import { Document, isScalar, visit } from "yaml";
import type { PlanInput } from "../../plan/schema.js";
import type { PlanFormat } from "./formats.js";

export interface WriteOptions {
  /** Comments above the plan. JSON has none. */
  readonly notes?: readonly string[];
  /** Comments above each change. */
  readonly remarks?: readonly (readonly string[])[];
  /** Where an editor finds the JSON Schema, from the file's folder. TypeScript has types instead. */
  readonly schema?: string;
}

const WIDTH = 120;

/** SQL is full of quotes, so it gets the kind that needs no escapes. */
function quoted(text: string): string {
  const isAwkward = text.includes("\n") || (text.includes('"') && text.includes("'"));
  if (isAwkward && !/[`\\\r]|\$\{/.test(text)) return `\`${text}\``;
  return text.includes('"') && !/['\\\p{Cc}]/u.test(text) ? `'${text}'` : JSON.stringify(text);
}

/** On one line if that fits after `used` columns. */
function source(value: unknown, indent: string, used: number): string {
  if (typeof value === "string") return quoted(value);
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const items = Object.entries(value).flatMap(([key, item]) => {
    const label = isList ? "" : `${/^[A-Za-z_]\w*$/.test(key) ? key : JSON.stringify(key)}: `;
    return item === undefined ? [] : [label + source(item, inner, inner.length + label.length)];
  });
  const line = isList ? `[${items.join(", ")}]` : `{ ${items.join(", ")} }`;
  if (used + line.length < WIDTH && !line.includes("\n")) return line;
  const lines = items.map((item) => `${inner}${item},\n`).join("");
  return isList ? `[\n${lines}${indent}]` : `{\n${lines}${indent}}`;
}

const commented = (notes: readonly string[], mark: string): string =>
  notes.flatMap((note) => note.split(/[\n\r\u2028\u2029]/).map((line) => `${mark} ${line}\n`)).join("");

/** Each change on lines of its own, below its comments. */
function annotated({ changes, ...rest }: PlanInput, remarks: readonly (readonly string[])[]): string {
  const fields = Object.entries(rest).map(([key, value]) => `  ${key}: ${source(value, "  ", key.length + 4)},\n`);
  const items = changes.map(
    (change, at) => `${commented(remarks[at] ?? [], "    //")}    ${source(change, "    ", 4)},\n`,
  );
  return `{\n${fields.join("")}  changes: [\n${items.join("")}  ],\n}`;
}

function yamlText(plan: PlanInput, remarks: WriteOptions["remarks"]): string {
  const document = new Document(plan, { aliasDuplicateObjects: false });
  if (remarks) {
    visit(document, {
      Map(key, map, { length: depth }) {
        if (typeof key !== "number") return;
        if (depth === 4) map.commentBefore = commented(remarks[key] ?? [], "").trimEnd();
        else map.flow = true;
      },
      Seq(_, list) {
        list.flow = list.items.every(isScalar);
      },
    });
  }
  return document.toString({ lineWidth: 0 });
}

export function planText(
  plan: PlanInput,
  format: PlanFormat,
  { notes = [], remarks, schema }: WriteOptions = {},
): string {
  if (format === "json") return `${JSON.stringify({ $schema: schema, ...plan }, null, 2)}\n`;
  if (format === "ts") {
    const body = remarks ? annotated(plan, remarks) : source(plan, "", WIDTH);
    return `import { definePlan } from "pg-bellows";\n\n${commented(notes, "//")}export default definePlan(${body});\n`;
  }
  const pointer = schema === undefined ? "" : `# yaml-language-server: $schema=${schema}\n`;
  return pointer + commented(notes, "#") + yamlText(plan, remarks);
}
