// The session's time zone, which decides whether a change between the two timestamps rewrites a table.
import type { Node } from "libpg-query";
import { findNodes, namesOf } from "../../postgres/sql/parser.js";
import type { Schema } from "./schema.js";

/** The zones that have never had an offset. */
const UTC = /^((etc\/)?(utc|uct|gmt|universal|zulu|greenwich)|<[+-]00>)?([+-]?00?(:00)?)?$/i;

export function isInUtc({ timeZone, facts }: Schema): boolean {
  const zone = timeZone.local ?? timeZone.session ?? facts?.timeZone;
  return !!zone && UTC.test(zone);
}

/** Empty if it is computed. */
function constantOf(node: Node | undefined): string {
  if (node && "TypeCast" in node) return constantOf(node.TypeCast.arg);
  const { sval, ival, boolval } = node && "A_Const" in node ? node.A_Const : {};
  return sval?.sval ?? (ival ? String(ival.ival ?? 0) : boolval ? String(boolval.boolval ?? false) : "");
}

export function setTimeZone(schema: Schema, node: Node): void {
  const set = (zone: string | undefined, local = false): void => {
    schema.timeZone = local ? { ...schema.timeZone, local: zone ?? schema.facts?.timeZone ?? "" } : { session: zone };
  };
  if ("VariableSetStmt" in node) {
    const { kind, name, args, is_local } = node.VariableSetStmt;
    if (kind === "VAR_RESET_ALL" || name?.toLowerCase() === "timezone") set(args && constantOf(args[0]), is_local);
  } else if ("SelectStmt" in node) {
    for (const { funcname, args = [] } of findNodes(node, "FuncCall")) {
      const [name, zone, local] = args.map(constantOf);
      if (namesOf(funcname).at(-1) === "set_config" && name?.toLowerCase() === "timezone") set(zone, local !== "false");
    }
  }
}
