// Recognises a schema that was created with a plan's changes already made.
import type { Change, ChangeOf } from "../../plan/change-schema.js";
import { findNodes, scan } from "../../postgres/sql/parser.js";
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
  /** Conditions on its row in the catalog, each under a name by which a later change replaces it. */
  traits: Record<string, string>;
}

class Claims {
  readonly all: Claim[] = [];

  set(kind: Kind, owner: string, name: string, exists: boolean, existed: boolean | undefined): Claim {
    const known = this.all.find((each) => each.kind === kind && each.owner === owner && each.name === name);
    if (known) return Object.assign(known, { exists, traits: exists ? known.traits : {} });
    const claim = { kind, owner, name, exists, existed, traits: {} };
    this.all.push(claim);
    return claim;
  }

  /** The object comes or goes. With `isOptional`, it may have done so already. */
  flip(kind: Kind, owner: string, name: string, exists: boolean, isOptional = false): Claim {
    return this.set(kind, owner, name, exists, isOptional ? undefined : !exists);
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

/** A serial is no type, so it says nothing. */
function hasType(type: string): string {
  return `coalesce(atttypid = to_regtype(${literal(type.replace(/\scollate\s.*/is, ""))}), true)`;
}

function columnTraits({ type, nullable }: { type: string; nullable?: boolean }): Claim["traits"] {
  return { type: hasType(type), ...(nullable === false && { required: "attnotnull" }) };
}

function indexTraits({ unique = false, columns, include = [] }: ChangeOf<"createIndex">): Claim["traits"] {
  const shape = `indisvalid and indisunique = ${unique} and indnatts = ${columns.length + include.length}`;
  const keys = columns.flatMap((key, at) => {
    const name = typeof key === "string" ? key : "column" in key && key.column;
    return name ? [`pg_get_indexdef(oid, ${at + 1}, false) = quote_ident(${literal(name)})`] : [];
  });
  return {
    shape: `exists (select from pg_index where indexrelid = oid and ${shape})`,
    names: keys.join(" and ") || "true",
  };
}

/** PostgreSQL rewrites a check, but keeps its constants. */
function constraintTraits({ check, unique, primaryKey }: ChangeOf<"addConstraint">): Claim["traits"] {
  const constants = scan(check ?? "").flatMap(({ text }) => /^(\d+)$|^'([\w ]*)'$/.exec(text)?.slice(1).join("") || []);
  const has = constants.map((text) => `and pg_get_constraintdef(oid) ~ ${literal(`\\m${text.trim()}\\M`)}`);
  return {
    shape: `convalidated and contype = '${check ? "c" : unique ? "u" : primaryKey ? "p" : "f"}' ${has.join(" ")}`,
  };
}

function note(claims: Claims, change: Change): void {
  const table = ("table" in change && change.table) || "";
  const isOptional = Boolean(
    ("ifExists" in change && change.ifExists) ||
      ("ifNotExists" in change && change.ifNotExists) ||
      ("renumber" in change && change.renumber),
  );
  const flip = (kind: Kind, owner: string, name: string, exists: boolean, traits: Claim["traits"] = {}): void =>
    void Object.assign(claims.flip(kind, owner, name, exists, isOptional).traits, traits);
  const alter = (column: string, traits: Claim["traits"]): void =>
    void Object.assign(claims.set("column", table, column, true, true).traits, traits);
  if (table && change.op !== "createTable" && change.op !== "dropTable") claims.set("relation", "", table, true, true);
  if (change.op === "sql") noteSql(claims, change.up);
  if (change.op === "addColumn") flip("column", table, change.column, true, columnTraits(change));
  if (change.op === "dropColumn") flip("column", table, change.column, false);
  if (change.op === "changeColumnType") alter(change.column, { type: hasType(change.type) });
  if (change.op === "setNotNull") alter(change.column, { required: "attnotnull" });
  if (change.op === "dropNotNull") alter(change.column, { required: "not attnotnull" });
  if (change.op === "setDefault") alter(change.column, { default: `atthasdef = ${change.default !== null}` });
  if (change.op === "createTable" || change.op === "dropTable")
    flip("relation", "", table, change.op === "createTable");
  if (change.op === "createTable") for (const each of change.columns) alter(each.column, columnTraits(each));
  if (change.op === "createIndex") flip("relation", "", change.name, true, indexTraits(change));
  if (change.op === "dropIndex") flip("relation", "", change.name, false);
  if (change.op === "addConstraint") flip("constraint", table, change.name, true, constraintTraits(change));
  if (change.op === "dropConstraint") flip("constraint", table, change.name, false);
  if (change.op === "createEnum" || change.op === "dropEnum") flip("type", "", change.name, change.op === "createEnum");
  if (change.op === "createEnum" || change.op === "setEnumValues")
    for (const label of change.values) claims.set("label", change.name, label, true, undefined);
  if (change.op === "addEnumValue") flip("label", change.name, change.value, true);
  // An index then names its columns in another way.
  if (change.op === "renameColumn") for (const { traits } of claims.all) delete traits.names;
  if (change.op === "renameColumn" || change.op === "renameEnumValue") {
    const [kind, owner] =
      change.op === "renameColumn" ? (["column", table] as const) : (["label", change.name] as const);
    flip(kind, owner, change.from, false);
    flip(kind, owner, change.to, true);
  }
  if (change.op === "replaceColumns") {
    for (const { column } of change.remove) flip("column", table, column, false);
    for (const each of change.add) flip("column", table, each.column, true, columnTraits(each));
  }
  if (change.op === "renameTable") {
    for (const claim of claims.all) if (claim.owner === table && claim.kind !== "label") claim.owner = change.to;
    flip("relation", "", table, false);
    flip("relation", "", change.to, true);
  }
}

function sqlOf({ kind, owner, name, exists, traits }: Claim, schema: string): string {
  const [its, own] = [owner, name].map((each) => literal(qualified({ schema, name: each })));
  const found = {
    relation: `select from pg_class where oid = to_regclass(${own})`,
    type: `select where to_regtype(${own}) is not null`,
    column: `select from pg_attribute where attrelid = to_regclass(${its}) and attname = ${literal(name)}`,
    constraint: `select from pg_constraint where conrelid = to_regclass(${its}) and conname = ${literal(name)}`,
    label: `select from pg_enum where enumtypid = to_regtype(${its}) and enumlabel = ${literal(name)}`,
  };
  return `${exists ? "" : "not "}exists (${[found[kind], ...Object.values(traits)].join(" and ")})`;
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
