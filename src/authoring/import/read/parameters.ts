// The values that a log prints after a statement, and how each is written in its place.
import { isUtf8 } from "node:buffer";
import type { Node, RangeVar, TypeName } from "libpg-query";
import { Lexer } from "../../../postgres/sql/lexer.js";
import { findNodes, namesOf, type Statement } from "../../../postgres/sql/parser.js";
import { ident, literal } from "../../../postgres/sql/quote.js";

/** `plain` is a number or a boolean, which JSON does not quote. `sent` is text just as the driver sent it. */
export type Value =
  | null
  | { readonly kind: "text" | "plain" | "time" | "sent"; readonly text: string }
  | { readonly kind: "bytes"; readonly bytes: Buffer }
  | { readonly kind: "list"; readonly items: readonly Value[] }
  | { readonly kind: "map"; readonly entries: readonly (readonly [string, Value])[] };

/** What the log tells of the place where a parameter goes. */
interface Place {
  readonly type?: string | undefined;
  readonly column?: { readonly table: RangeVar; readonly name: string };
}

export function jsonValues(text: string): Value[] | undefined {
  try {
    const list: unknown = JSON.parse(text);
    // A list or an object may have been an array, JSON or bytes.
    const isExact = (value: unknown): boolean =>
      value === null || (typeof value !== "object" && Number.isInteger(value) === Number.isSafeInteger(value));
    if (!Array.isArray(list) || !list.every(isExact)) return undefined;
    return list.map((value) => (value === null ? null : { kind: "sent", text: String(value) }));
  } catch {
    return undefined;
  }
}

/** Ecto sends a UUID as its 16 bytes. */
const isUuid = (bytes: Buffer, type: string | undefined): boolean => bytes.length === 16 && !type?.startsWith("bytea");

function bytesText(bytes: Buffer, type: string | undefined): string {
  const hex = bytes.toString("hex");
  return isUuid(bytes, type) ? hex.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-") : `\\x${hex}`;
}

function jsonOf(value: Value): string {
  if (value === null) return "null";
  if (value.kind === "list") return `[${value.items.map(jsonOf).join(", ")}]`;
  if (value.kind === "map")
    return `{${value.entries.map(([key, each]) => `${JSON.stringify(key)}: ${jsonOf(each)}`).join(", ")}}`;
  if (value.kind === "bytes") return JSON.stringify(bytesText(value.bytes, undefined));
  if (value.kind === "plain") return value.text;
  return JSON.stringify(value.kind === "time" ? value.text.replace(" ", "T") : value.text);
}

/** As the server reads a value of that type from text. */
function textOf(value: NonNullable<Value>, type: string | undefined): string {
  if (value.kind === "sent") return value.text;
  if (value.kind === "map" || type === "json" || type === "jsonb") return jsonOf(value);
  if (value.kind === "bytes") return bytesText(value.bytes, type);
  if (value.kind !== "list") return value.text;
  const element = (item: Value): string => {
    if (item === null) return "NULL";
    return item.kind === "list"
      ? textOf(item, type)
      : `"${textOf(item, type?.replace("[]", "")).replace(/["\\]/g, "\\$&")}"`;
  };
  return `{${value.items.map(element).join(",")}}`;
}

function sqlOf(value: Value, { type, column }: Place): string {
  if (value === null) return "NULL";
  if (value.kind === "list" && type === undefined && column) {
    // The column may be an array or JSON, and this leaves the choice to the server.
    const table = [column.table.schemaname ?? [], column.table.relname ?? ""].flat().map(ident).join(".");
    const row = jsonOf({ kind: "map", entries: [[column.name, value]] });
    return `(jsonb_populate_record(NULL::${table}, ${literal(row)})).${ident(column.name)}`;
  }
  if (value.kind !== "bytes") return literal(textOf(value, type));
  const { bytes } = value;
  // With the cast, a wrong guess is an error and not a wrong value.
  if (isUuid(bytes, type)) return `${literal(textOf(value, type))}::uuid`;
  // Text with a control character is printed as bytes too. This form suits both.
  const mayBeText = type !== "bytea" && isUtf8(bytes) && !bytes.includes(0) && !bytes.includes("\\");
  return mayBeText ? `E'${bytes.toString("hex").replace(/../g, "\\x$&")}'` : literal(textOf(value, type));
}

const typeOf = (type: TypeName | undefined): string => `${namesOf(type?.names).at(-1)}${type?.arrayBounds ? "[]" : ""}`;

/** The values that a statement stores as they are, each with its table and column. */
function assignments(node: Node): [RangeVar | undefined, string | undefined, Node | undefined][] {
  const targets = (list: unknown) => findNodes(list, "ResTarget");
  if ("UpdateStmt" in node)
    return targets(node.UpdateStmt.targetList).map(({ name, val }) => [node.UpdateStmt.relation, name, val]);
  if (!("InsertStmt" in node)) return [];
  const { relation, cols, selectStmt, onConflictClause } = node.InsertStmt;
  const rows = selectStmt && "SelectStmt" in selectStmt ? (selectStmt.SelectStmt.valuesLists ?? []) : [];
  const names = targets(cols).map(({ name }) => name);
  return [
    ...rows.flatMap((row) =>
      ("List" in row ? (row.List.items ?? []) : []).map((val, at) => ({ name: names[at], val })),
    ),
    ...targets(onConflictClause?.targetList),
  ].map(({ name, val }) => [relation, name, val]);
}

/** Takes a log's statements in order, and learns the types of the columns that they define. */
export class Binder {
  private readonly types = new Map<string, string>();

  /** A parameter with no value stays as it is. */
  bind({ node, text }: Statement, values: readonly Value[]): string {
    this.learn(node);
    if (values.length === 0) return text;
    const places = this.placesIn(node);
    const lexer = new Lexer(text);
    let [sql, done] = ["", 0];
    while (lexer.next()) {
      const number = lexer.kind === "parameter" ? Number(lexer.text.slice(1)) : 0;
      const value = values[number - 1];
      if (value === undefined) continue;
      sql += text.slice(done, lexer.start) + sqlOf(value, places.get(number) ?? {});
      done = lexer.end;
    }
    return sql + text.slice(done);
  }

  private learn(node: Node): void {
    const table = "CreateStmt" in node ? node.CreateStmt : "AlterTableStmt" in node ? node.AlterTableStmt : undefined;
    const changed = findNodes(table, "AlterTableCmd").map(({ name, def }) => ({
      ...(def && "ColumnDef" in def ? def.ColumnDef : {}),
      ...(name && { colname: name }),
    }));
    for (const { colname, typeName } of [...findNodes(table, "ColumnDef"), ...changed])
      if (typeName) this.types.set(`${table?.relation?.relname}\0${colname}`, typeOf(typeName));
  }

  private placesIn(node: Node): Map<number | undefined, Place> {
    const places = new Map<number | undefined, Place>();
    for (const [table, name, value] of assignments(node))
      if (table && name && value && "ParamRef" in value)
        places.set(value.ParamRef.number, {
          type: this.types.get(`${table.relname}\0${name}`),
          column: { table, name },
        });
    for (const { arg, typeName } of findNodes(node, "TypeCast"))
      if (arg && "ParamRef" in arg) places.set(arg.ParamRef.number, { type: typeOf(typeName) });
    return places;
  }
}
