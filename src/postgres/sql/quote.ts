import type { Relation } from "../../plan/step.js";

export function ident(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function idents(names: readonly string[]): string {
  return names.map(ident).join(", ");
}

export function qualified({ schema, name }: Relation): string {
  return `${ident(schema)}.${ident(name)}`;
}

/** A string constant, for the statements that take no parameters. It reads the same under any server setting. */
export function literal(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes("\\") ? `E${quoted.replaceAll("\\", "\\\\")}` : quoted;
}

/** A function body, under a tag that the body does not hold. */
export function dollarQuoted(body: string): string {
  let tag = "$bellows$";
  while (body.includes(tag)) tag = `${tag.slice(0, -1)}_$`;
  return `${tag}\n${body}\n${tag}`;
}

/** A relation's name for people to read. */
export function display({ schema, name }: Relation): string {
  return schema === "public" ? name : `${schema}.${name}`;
}
