// Recognises a schema that was created with a plan's changes already made.
import type { Change } from "../../plan/change-schema.js";
import { findNodes } from "../../postgres/sql/parser.js";
import { literal, qualified } from "../../postgres/sql/quote.js";
import { splitStatements } from "../../postgres/sql/statements.js";

type Kind = "relation" | "column" | "constraint" | "type" | "label";

/** What holds of one object once the plan is done. */
interface Claim {
  readonly kind: Kind;
  /** The table or the enum, for the kinds that belong to one. */
  owner: string;
  readonly name: string;
  exists: boolean;
  /** Whether it exists before the plan, if the plan needs it either way. */
  readonly existed: boolean | undefined;
  type?: string;
}

class Claims {
  readonly all: Claim[] = [];

  set(kind: Kind, owner: string, name: string, exists: boolean, existed: boolean | undefined): Claim {
    const known = this.all.find((each) => each.kind === kind && each.owner === owner && each.name === name);
    if (known) return Object.assign(known, { exists, type: undefined });
    const claim = { kind, owner, name, exists, existed };
    this.all.push(claim);
    return claim;
  }

  /** The object comes or goes. With `isOptional`, it may have done so already. */
  flip(kind: Kind, owner: string, name: string, exists: boolean, isOptional = false): void {
    this.set(kind, owner, name, exists, isOptional ? undefined : !exists);
  }
}

function noteSql(claims: Claims, sql: string): void {
  for (const { node } of splitStatements(sql, "up")) {
    const made = "CreateStmt" in node ? node.CreateStmt : undefined;
    const view = "ViewStmt" in node ? node.ViewStmt : undefined;
    const relation = made?.relation ?? view?.view;
    if (relation?.relname && !relation.schemaname)
      claims.flip("relation", "", relation.relname, true, made?.if_not_exists ?? view?.replace);
    const table = "AlterTableStmt" in node ? node.AlterTableStmt.relation : undefined;
    if (!table?.relname || table.schemaname) continue;
    for (const { subtype, name, def, missing_ok } of findNodes(node, "AlterTableCmd")) {
      const added = subtype === "AT_AddColumn" ? findNodes(def, "ColumnDef")[0]?.colname : undefined;
      const column = added ?? (subtype === "AT_DropColumn" ? name : undefined);
      if (column) claims.flip("column", table.relname, column, added !== undefined, missing_ok);
    }
  }
}

function note(claims: Claims, change: Change): void {
  const table = ("table" in change && change.table) || "";
  const isOptional = Boolean(
    ("ifExists" in change && change.ifExists) ||
      ("ifNotExists" in change && change.ifNotExists) ||
      ("renumber" in change && change.renumber),
  );
  const flip = (kind: Kind, owner: string, name: string, exists: boolean): void =>
    claims.flip(kind, owner, name, exists, isOptional);
  if (table && change.op !== "createTable" && change.op !== "dropTable") claims.set("relation", "", table, true, true);
  if (change.op === "sql") noteSql(claims, change.up);
  if (change.op === "addColumn" || change.op === "dropColumn")
    flip("column", table, change.column, change.op === "addColumn");
  if (change.op === "createTable" || change.op === "dropTable")
    flip("relation", "", table, change.op === "createTable");
  if ((change.op === "createIndex" || change.op === "dropIndex") && change.name)
    flip("relation", "", change.name, change.op === "createIndex");
  if (change.op === "addConstraint" || change.op === "dropConstraint")
    flip("constraint", table, change.name, change.op === "addConstraint");
  if (change.op === "createEnum" || change.op === "dropEnum") flip("type", "", change.name, change.op === "createEnum");
  if (change.op === "addEnumValue") flip("label", change.name, change.value, true);
  if (change.op === "changeColumnType") claims.set("column", table, change.column, true, true).type = change.type;
  if (change.op === "renameColumn" || change.op === "renameEnumValue") {
    const [kind, owner] =
      change.op === "renameColumn" ? (["column", table] as const) : (["label", change.name] as const);
    flip(kind, owner, change.from, false);
    flip(kind, owner, change.to, true);
  }
  if (change.op === "replaceColumns") {
    for (const { column } of change.remove) flip("column", table, column, false);
    for (const { column } of change.add) flip("column", table, column, true);
  }
  if (change.op === "renameTable") {
    for (const claim of claims.all) if (claim.owner === table && claim.kind !== "label") claim.owner = change.to;
    flip("relation", "", table, false);
    flip("relation", "", change.to, true);
  }
}

function sqlOf({ kind, owner, name, exists, type }: Claim, schema: string): string {
  const [its, own] = [owner, name].map((each) => literal(qualified({ schema, name: each })));
  const typed =
    type && `and format_type(atttypid, null) = to_regtype(${literal(type.replace(/\scollate\s.*/is, ""))})::text`;
  const found = {
    relation: `select where to_regclass(${own}) is not null`,
    type: `select where to_regtype(${own}) is not null`,
    column: `select from pg_attribute where attrelid = to_regclass(${its}) and attname = ${literal(name)} ${typed ?? ""}`,
    constraint: `select from pg_constraint where conrelid = to_regclass(${its}) and conname = ${literal(name)}`,
    label: `select from pg_enum where enumtypid = to_regtype(${its}) and enumlabel = ${literal(name)}`,
  };
  return `${exists ? "" : "not "}exists (${found[kind]})`;
}

export interface FinishedShape {
  /** A condition that is true if the schema has every object as the changes leave it. */
  holdsIn(schema: string): string;
  /** The changes could not run on such a schema, so it cannot be one that still needs them. */
  readonly isTelling: boolean;
}

/** The parser must be loaded. */
export function finishedShape(changes: readonly Change[]): FinishedShape {
  const claims = new Claims();
  for (const change of changes) note(claims, change);
  return {
    holdsIn: (schema) => claims.all.map((claim) => sqlOf(claim, schema)).join(" and ") || "true",
    isTelling: claims.all.some(({ exists, existed }) => existed !== undefined && existed !== exists),
  };
}
