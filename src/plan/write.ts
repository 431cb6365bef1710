// A plan as the text of its file.
import { stringify } from "yaml";
import type { PlanFormat } from "./scaffold.js";
import type { PlanInput } from "./schema.js";

export interface WriteOptions {
  /** Comments above the plan. JSON has none. */
  readonly notes?: readonly string[];
  /** Where an editor finds the JSON Schema, from the file's folder. TypeScript has types instead. */
  readonly schema?: string;
}

const WIDTH = 120;

/** On one line if that fits after `used` columns. */
function source(value: unknown, indent: string, used: number): string {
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

export function planText(plan: PlanInput, format: PlanFormat, { notes = [], schema }: WriteOptions = {}): string {
  const comments = (mark: string): string =>
    notes.flatMap((note) => note.split(/[\n\r\u2028\u2029]/).map((line) => `${mark} ${line}\n`)).join("");
  if (format === "json") return `${JSON.stringify({ $schema: schema, ...plan }, null, 2)}\n`;
  if (format === "ts") {
    return `import { definePlan } from "pg-bellows";\n\n${comments("//")}export default definePlan(${source(plan, "", WIDTH)});\n`;
  }
  const pointer = schema === undefined ? "" : `# yaml-language-server: $schema=${schema}\n`;
  return pointer + comments("#") + stringify(plan, { lineWidth: 0, aliasDuplicateObjects: false });
}
