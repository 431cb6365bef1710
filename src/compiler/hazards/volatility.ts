import type { Node } from "libpg-query";
import { findNodes, namesOf } from "../../postgres/sql/parser.js";
import type { Schema } from "./schema.js";

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

const VOLATILE = words(`random random_normal gen_random_uuid gen_random_bytes gen_salt uuidv4 uuidv7 uuid_generate_v1
  uuid_generate_v1mc uuid_generate_v4 clock_timestamp timeofday nextval currval lastval setval`);

/** The built-in functions that defaults commonly call, and that give every row the same value. */
export const STEADY =
  words(`now transaction_timestamp statement_timestamp timezone date_trunc date_part date_bin extract
  age date to_timestamp to_date to_char to_number make_date make_time make_timestamp make_timestamptz make_interval
  current_setting current_database current_schema txid_current pg_current_xact_id lower upper initcap concat concat_ws
  format md5 sha256 encode decode substr substring left right lpad rpad btrim ltrim rtrim replace repeat length
  split_part abs round floor ceil trunc power mod to_json to_jsonb json_build_object json_build_array jsonb_build_object
  jsonb_build_array json_object jsonb_object array_to_json array_fill string_to_array to_tsvector int4range int8range
  numrange daterange tsrange tstzrange point`);

/** The function that makes a default differ by row. One that nothing describes may, since CREATE FUNCTION assumes so. */
export function volatileCall(
  schema: Schema,
  expression: Node | undefined,
): { name: string; sure: boolean } | undefined {
  const names = findNodes(expression, "FuncCall").map(({ funcname }) => namesOf(funcname).at(-1) ?? "");
  const sure = names.find((name) => schema.functions.get(name) ?? VOLATILE.has(name));
  const name = sure ?? names.find((each) => !schema.functions.has(each) && !STEADY.has(each));
  return name === undefined ? undefined : { name, sure: sure !== undefined };
}
