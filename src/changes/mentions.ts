// What a plan's changes name, found by the keys that every kind of change shares.
import type { Mentions, Name } from "../catalog/read.js";
import type { Change } from "../plan/change-schema.js";

type Fields = Readonly<Record<string, unknown>>;

function objectsIn(value: unknown): Fields[] {
  if (Array.isArray(value)) return value.flatMap(objectsIn);
  if (typeof value !== "object" || value === null) return [];
  return [value as Fields, ...Object.values(value).flatMap(objectsIn)];
}

function texts(objects: readonly Fields[], ...keys: readonly string[]): string[] {
  return objects.flatMap((fields) => keys.map((key) => fields[key]).filter((value) => typeof value === "string"));
}

function tableOf({ schema, table }: Fields): Name[] {
  return typeof table === "string" ? [{ name: table, schema: typeof schema === "string" ? schema : undefined }] : [];
}

export function mentionsOf(changes: readonly Change[]): Mentions {
  const objects = objectsIn(changes);
  return {
    tables: objects.flatMap(tableOf),
    types: texts(objects, "type"),
    expressions: texts(objects, "default", "up", "down"),
  };
}

/** The columns that a change names, under its table. Without any, it stands for the whole table. */
export function declaredPaths(change: Change): { readonly owner: Name; readonly columns: readonly string[] }[] {
  if (change.op === "renameTable") {
    return [change.table, change.to].map((name) => ({ owner: { schema: change.schema, name }, columns: [] }));
  }
  return tableOf(change).map((owner) => ({
    owner,
    columns: texts(
      objectsIn(change).filter((each) => each === change || !("table" in each)),
      "column",
      "from",
      "to",
    ),
  }));
}
