// Makes a plan's new objects in the compile's transaction, which never commits, so that its later changes find them.
import type { Node } from "libpg-query";
import { addLabel } from "../../compiler/changes/add-enum-value.js";
import { enumDefinition } from "../../compiler/changes/create-enum.js";
import { tableDefinition } from "../../compiler/changes/create-table.js";
import { isEnumChange } from "../../compiler/mentions.js";
import { refusal } from "../../errors.js";
import { type Change, runsLast } from "../../plan/change-schema.js";
import type { Untried } from "../../postgres/catalog/code-model.js";
import { attempt, searchPathSetting, searchPathWith } from "../../postgres/catalog/read.js";
import type { Session } from "../../postgres/connection/session.js";
import { findNodes, type Statement } from "../../postgres/sql/parser.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import { named, splitStatements } from "../../postgres/sql/statements.js";
import { didYouMean } from "../../spelling.js";

const FREE_STANDING = [
  "CreateFunctionStmt",
  "CreateEnumStmt",
  "CompositeTypeStmt",
  "CreateDomainStmt",
  "CreateRangeStmt",
  "CreateSeqStmt",
  "CreateExtensionStmt",
  "DefineStmt",
];

const nameOf = ({ schema, name }: { schema?: string | undefined; name: string }): string =>
  schema === undefined ? ident(name) : qualified({ schema, name });

/** The statement in a form that takes no blocking lock on anything in use, if it has one. */
async function harmless(session: Session, { node, text }: Statement): Promise<string | undefined> {
  if (FREE_STANDING.some((kind) => kind in node)) return text;
  if ("CreateSchemaStmt" in node) return node.CreateSchemaStmt.schemaElts ? undefined : text;
  if ("CreateStmt" in node) return node.CreateStmt.inhRelations || hasReference(node) ? undefined : text;
  if ("AlterEnumStmt" in node) return node.AlterEnumStmt.oldVal === undefined ? text : undefined;
  if (!("ViewStmt" in node)) return undefined;
  const found = await session.query("select where to_regclass($1) is not null", [nameOf(named(node.ViewStmt.view))]);
  return found.length === 0 ? text : undefined;
}

const hasReference = (node: Node): boolean => findNodes(node, "Constraint").some(({ pktable }) => pktable);

const SCHEMAS = "select nspname as name from pg_namespace";
const ENUMS = "select typname as name from pg_type where typtype = 'e'";

/** Refuses a name that is missing while a similar one is there. Other faults are left to the change's own compiler. */
async function checkSpelling(session: Session, kind: string, name: string, query: string): Promise<void> {
  const names = (await session.query<{ name: string }>(query)).map((row) => row.name);
  const hint = names.includes(name) ? "" : didYouMean(name, names, "");
  if (hint) throw refusal(`There is no ${kind} "${name}".`, hint);
}

/** Gives the statements of `sql` changes that were not run. `done` has those that a plan in flight has run for good. */
export async function preflight(
  session: Session,
  changes: readonly Change[],
  searchPath: readonly string[],
  done: ReadonlySet<string> = new Set(),
): Promise<Untried[]> {
  const defaultSchema = searchPath[0] ?? "public";
  const skipped: Untried[] = [];
  const usePath = (first?: string): Promise<void> =>
    session.setLocal({ search_path: searchPathSetting(searchPathWith(first, searchPath)) });
  // Once something was left out, a failure may only be for want of it.
  let faithful = true;
  async function run(sql: string, subject: string, required: boolean): Promise<boolean> {
    if (done.has(sql)) return true;
    const problem = await attempt(session, () => session.query(sql), "the label is not committed");
    if (problem && required) throw refusal(`${subject} does not work: ${problem}.`, "Correct it in the plan.");
    return problem === undefined;
  }
  for (const [at, change] of changes.entries()) {
    if (runsLast(change, changes.slice(at + 1))) continue;
    const schema = change.schema ?? defaultSchema;
    if (skipped.length === 0 && change.op !== "sql") {
      if (change.schema !== undefined) await checkSpelling(session, "schema", change.schema, SCHEMAS);
      if (isEnumChange(change) && change.op !== "createEnum") await checkSpelling(session, "enum", change.name, ENUMS);
    }
    if (change.op === "createEnum") {
      await run(enumDefinition({ schema, name: change.name }, change.values), `Creating the enum ${change.name}`, true);
    } else if (change.op === "createTable") {
      await run(tableDefinition({ schema, name: change.table }, change), `Creating the table ${change.table}`, true);
    } else if (change.op === "addEnumValue") {
      await run(addLabel(nameOf(change), change.value), `Adding a label to the enum ${change.name}`, true);
      faithful = false;
    } else if (change.op === "sql") {
      await usePath(change.schema);
      for (const statement of splitStatements(change.up, "up").filter(({ text }) => !done.has(text))) {
        const { phase = "expand" } = change;
        const sql = phase === "expand" ? await harmless(session, statement) : undefined;
        const ran: boolean = sql !== undefined && (await run(sql, `\`${sql}\``, faithful));
        // A statement that was left out may drop the function that this one makes again.
        const isOutOfTurn = skipped.length > 0 && "CreateFunctionStmt" in statement.node;
        if (!ran || isOutOfTurn) skipped.push({ ...statement, schema: change.schema, phase });
        faithful &&= ran && !("AlterEnumStmt" in statement.node);
      }
      await usePath();
    } else {
      faithful = false;
    }
  }
  return skipped;
}
