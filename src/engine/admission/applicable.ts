// Settles `ifExists`, `ifNotExists`, `renumber` and `keepIndexes` against the database as the plan finds it.

import { refusal } from "../../errors.js";
import type { Change, ChangeOf } from "../../plan/change-schema.js";
import type { Session } from "../../postgres/connection/session.js";
import { defaultName } from "../../postgres/sql/names.js";
import { findNodes } from "../../postgres/sql/parser.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import { dotted, droppedBy, named, splitStatements } from "../../postgres/sql/statements.js";

const spelled = (schema: string | undefined, name: string): string =>
  schema === undefined ? ident(name) : qualified({ schema, name });

const NEIGHBOURS = `with table_schema as (select relnamespace as oid from pg_class where oid = to_regclass($1))
  select relname as name, true as relation, false as bound from pg_class, table_schema where relnamespace = table_schema.oid
  union all select conname, false, true from pg_constraint, table_schema where connamespace = table_schema.oid`;

async function exists(session: Session, change: Change): Promise<boolean> {
  const any = async (sql: string, ...values: string[]): Promise<boolean> =>
    (await session.query(sql, values)).length > 0;
  const { schema } = change;
  const own = "table" in change && change.table ? spelled(schema, change.table) : "";
  if (change.op === "addColumn" || change.op === "dropColumn")
    return any("select from pg_attribute where attrelid = to_regclass($1) and attname = $2", own, change.column);
  if (change.op === "dropConstraint")
    return any("select from pg_constraint where conrelid = to_regclass($1) and conname = $2", own, change.name);
  // A table that the plan makes has no schema to look in yet.
  if (change.op === "createIndex" && (await any("select where to_regclass($1) is not null", own)))
    return any(`select from (${NEIGHBOURS}) every where relation and name = $2`, own, change.name);
  if (change.op === "createEnum" || change.op === "dropEnum")
    return any("select where to_regtype($1) is not null", spelled(schema, change.name));
  if (change.op === "createTable" && schema === undefined)
    return any("select where to_regclass(format('%I.%s', current_schema(), $1::text)) is not null", own);
  return any("select where to_regclass($1) is not null", "name" in change ? spelled(schema, change.name) : own);
}

/** PostgreSQL keeps an index's name apart from those of relations, and a constraint's from those of constraints. */
async function freeName(
  session: Session,
  change: ChangeOf<"addConstraint" | "createIndex">,
  earlier: readonly Change[],
): Promise<string> {
  const rows = await session.query<{ name: string; relation: boolean; bound: boolean }>(NEIGHBOURS, [
    spelled(change.schema, change.table),
  ]);
  const isConstraint = change.op === "addConstraint";
  const isIndex = !isConstraint || Boolean(change.unique ?? change.primaryKey);
  const rivals = rows.filter(({ relation, bound }) => (relation && isIndex) || (bound && isConstraint));
  const taken = new Set(rivals.map(({ name }) => name));
  for (const each of earlier.filter(({ schema = "public" }) => schema === (change.schema ?? "public"))) {
    if (each.op === "addConstraint" || each.op === "createIndex") taken.add(each.name);
    if (each.op === "dropConstraint" || each.op === "dropIndex") taken.delete(each.name);
  }
  if (!taken.has(change.name)) return change.name;
  // A long name gives up a letter of its table or of its columns for the number.
  const [, stem = change.name, label = ""] = /^(.+)_([^_]*?)\d*$/s.exec(change.name) ?? [];
  let shared = stem.length;
  while (shared > 0 && !(change.table.startsWith(stem.slice(0, shared)) && (stem[shared] ?? "_") === "_")) shared--;
  const [table, columns] = shared > 0 ? [stem.slice(0, shared), stem.slice(shared + 1)] : [stem, ""];
  return defaultName(table, [columns], label, (name) => name === change.name || taken.has(name));
}

/** The earlier change that takes an index of this name along, with its column or its table. */
async function remover(
  session: Session,
  { schema, name }: ChangeOf<"createIndex">,
  earlier: readonly Change[],
): Promise<Change | undefined> {
  if (earlier.some((each) => each.op === "dropIndex" && each.name === name)) return undefined;
  for (const each of earlier) {
    if (each.op !== "dropTable" && each.op !== "dropColumn" && each.op !== "replaceColumns") continue;
    const columns =
      each.op === "dropTable" ? null : ("remove" in each ? each.remove : [each]).map(({ column }) => column);
    const uses = await session.query(
      `select from pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid)
      where classid = 'pg_class'::regclass and objid = to_regclass($1) and refclassid = 'pg_class'::regclass
        and refobjid = to_regclass($2) and coalesce(attname = any ($3::name[]), true)`,
      [spelled(schema, name), spelled(each.schema, each.table), columns],
    );
    if (uses.length > 0) return each;
  }
  return undefined;
}

/** The changes that drop the table's own indexes and constraints on a column, constraints first. */
async function dropsOn(
  session: Session,
  { schema, table, column }: ChangeOf<"changeColumnType">,
): Promise<ChangeOf<"dropIndex" | "dropConstraint">[]> {
  const rows = await session.query<{ op: "dropIndex" | "dropConstraint"; name: string }>(
    `with tied as (select classid, objid from pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid)
      where refclassid = 'pg_class'::regclass and attrelid = to_regclass($1) and attname = $2)
    select 'dropConstraint' as op, conname as name from tied join pg_constraint c on (classid, objid) = (c.tableoid, c.oid)
      where conrelid = to_regclass($1) and contype in ('c', 'f', 'u', 'p', 'x')
    union select 'dropIndex', relname from tied join pg_class c on (classid, objid) = (c.tableoid, c.oid) where relkind in ('i', 'I')
    order by 1, 2`,
    [spelled(schema, table), column],
  );
  return rows.map((row) => ({ ...row, schema, table }));
}

/** The tables and columns that `sql` changes drop. */
function dropsIn(changes: readonly Change[]): Change[] {
  const statements = changes.flatMap((change) => (change.op === "sql" ? splitStatements(change.up, "up") : []));
  return statements.flatMap(({ node }): Change[] => {
    const tables = droppedBy(node, "OBJECT_TABLE").map(dotted);
    if (!("AlterTableStmt" in node))
      return tables.map(({ schema, name }) => ({ op: "dropTable", schema, table: name }));
    const { schema, name: table } = named(node.AlterTableStmt.relation);
    return findNodes(node, "AlterTableCmd").flatMap(({ subtype, name = "" }) =>
      subtype === "AT_DropColumn" ? [{ op: "dropColumn", schema, table, column: name }] : [],
    );
  });
}

export async function applicable(session: Session, changes: readonly Change[]): Promise<Change[]> {
  const kept: Change[] = [];
  for (const change of changes) {
    const freeing = change.op === "createIndex" ? await remover(session, change, kept) : undefined;
    if (change.op === "createIndex" && freeing) {
      // Dropped by name, it hands that name on.
      kept.splice(kept.indexOf(freeing), 0, { op: "dropIndex", schema: change.schema, name: change.name });
      kept.push(change);
      continue;
    }
    if (change.op === "createIndex" && change.ifNotExists && (await remover(session, change, dropsIn(changes)))) {
      throw refusal(
        `The index ${change.name} exists, but an \`sql\` change drops it with its column or table, so \`ifNotExists\` would leave none.`,
        "Create it in the next plan.",
      );
    }
    if (change.op === "changeColumnType" && change.keepIndexes === false) {
      const isDropped = ({ op, name }: { op: string; name: string }): boolean =>
        kept.some((each) => each.op === op && "name" in each && each.name === name);
      kept.push(...(await dropsOn(session, change)).filter((drop) => !isDropped(drop)));
    }
    if ("ifExists" in change && change.ifExists && !(await exists(session, change))) continue;
    if ("ifNotExists" in change && change.ifNotExists && (await exists(session, change))) continue;
    const renumbers = (change.op === "addConstraint" || change.op === "createIndex") && change.renumber;
    kept.push(renumbers ? { ...change, name: await freeName(session, change, kept) } : change);
  }
  return kept;
}
