// What PostgreSQL's own functions and operators do with a row, or with the JSON that was made of one.
import type { A_Const, Node } from "libpg-query";

export const MAKES_JSON = /^(to_jsonb?|row_to_json|array_to_json|jsonb?_agg|hstore)$/;

/** The result has the fields of the first argument that has any. */
export const PASSES_ROW =
  /^(unnest|array_(agg|append|prepend|cat|remove)|(jsonb?_)?populate_record(set)?|jsonb?_(strip_nulls|array_elements|set|insert)|(first|last|nth|any)_value|lag|lead|delete|slice|-|\|\||#-|#=)$/;

/** The first argument is a row, whose fields are set from the keys of the second. */
export const FILLS_BY_KEY = /^((jsonb?_)?populate_record(set)?|#=)$/;

/** The second argument is a path, whose first step is a key of the first argument. */
const TAKES_PATH = /^(jsonb?_(extract_path(_text)?|set|insert)|#>>?|#-)$/;

const TAKES_KEYS = /^(jsonb_exists(_any|_all)?|exist|defined|delete|slice|->>?|\?[|&]?|-|@>)$/;

/** The first argument is the name of a table. */
export const TAKES_TABLE = /^(to_regclass|pg_get_serial_sequence|pg_(total_relation|relation|table|indexes)_size)$/;

/** The string constants that a value is written as. */
export function constantsOf(node: Node | undefined): A_Const[] {
  if (!node) return [];
  if ("TypeCast" in node) return constantsOf(node.TypeCast.arg);
  if ("A_ArrayExpr" in node) return (node.A_ArrayExpr.elements ?? []).flatMap(constantsOf);
  if ("List" in node) return (node.List.items ?? []).flatMap(constantsOf);
  return "A_Const" in node && node.A_Const.sval ? [node.A_Const] : [];
}

/** The keys that a function or operator looks up, given its second argument. */
export function keysOf(operation: string, argument: Node | undefined): { name: string; at: number }[] {
  const keys = constantsOf(argument).flatMap(({ sval, location: at = 0 }) => {
    const text = sval?.sval ?? "";
    const names = text.startsWith("{") ? text.split(/[{}",:\s]+/).filter(Boolean) : [text];
    return names.map((name) => ({ name, at }));
  });
  if (TAKES_PATH.test(operation)) return keys.slice(0, 1);
  return TAKES_KEYS.test(operation) ? keys : [];
}
