import type { Relation } from "../../plan/step.js";
import { describeError, sqlState } from "../connection/pg-error.js";
import type { Session } from "../connection/session.js";
import { parseExpression, parseType } from "../sql/expression.js";
import { ident, qualified } from "../sql/quote.js";
import { readCode } from "./code.js";
import { readEnum } from "./enums.js";
import { columns, relation as relationOf } from "./fragments.js";
import { type Catalog, type Column, type ColumnType, type Enum, sameRelation, type Table } from "./model.js";
import { readTable } from "./tables.js";

export interface Name {
  readonly schema?: string | undefined;
  readonly name: string;
}

/** What a plan's changes mention. */
export interface Mentions {
  readonly schemas: readonly string[];
  readonly tables: readonly Name[];
  /** Their tables are read too. */
  readonly indexes: readonly Name[];
  /** With `users`, the tables that have a column of it are read too. */
  readonly enums: readonly (Name & { readonly users: boolean })[];
  /** If one is a foreign key, the table that it references is read too. */
  readonly constraints: readonly string[];
  readonly types: readonly string[];
  readonly expressions: readonly string[];
  /** The SQL of its `sql` changes. */
  readonly scripts: readonly string[];
}

/** The session's search path without our own schema, which a role named `bellows` would have first. */
export async function readSearchPath(session: Session): Promise<string[]> {
  const rows = await session.query<{ name: string }>(
    "select name from unnest(current_schemas(false)) name where name <> 'bellows' and not starts_with(name, 'pg_temp')",
  );
  return rows.map(({ name }) => name);
}

/** Temporary tables come last, or one of them could stand in for a table that a trigger reads. */
export function searchPathSetting(searchPath: readonly string[]): string {
  return [...searchPath.map(ident), "pg_temp"].join(", ");
}

/** The search path of an `sql` change, whose `schema` comes first. */
export function searchPathWith(first: string | undefined, searchPath: readonly string[]): readonly string[] {
  return first === undefined ? searchPath : [first, ...searchPath.filter((each) => each !== first)];
}

export async function readRelations(session: Session, schemas: readonly string[]): Promise<Catalog["relations"]> {
  const rows = await session.query<{ schema: string; names: [string, "table" | "index" | "other"][] | null }>(
    `select nspname as schema, (select json_agg(json_build_array(relname,
        case when relkind in ('r', 'p') then 'table' when relkind in ('i', 'I') then 'index' else 'other' end))
      from pg_class where relnamespace = n.oid) as names
    from pg_namespace n where nspname = any ($1)`,
    [schemas],
  );
  return new Map(rows.map(({ schema, names }) => [schema, new Map(names)]));
}

/** Where a name points: the first schema that has it, or else the one that it would be made in. */
export function locate({ searchPath, relations }: Pick<Catalog, "searchPath" | "relations">, given: Name): Relation {
  const { name } = given;
  const schema = given.schema ?? searchPath.find((each) => relations.get(each)?.has(name)) ?? searchPath[0];
  return { schema: schema ?? "public", name };
}

/** Runs `work` so that an error in it leaves the transaction usable. Gives the server's message for a fault in the SQL,
 * and `uncommitted` if it met an enum label that this transaction added. */
export async function attempt(
  session: Session,
  work: () => Promise<unknown>,
  uncommitted?: string,
): Promise<string | undefined> {
  await session.query("savepoint attempt");
  try {
    await work();
    await session.query("release attempt");
    return undefined;
  } catch (error) {
    const state = sqlState(error);
    const early = state === "55P04";
    if (state === undefined || (!early && ["08", "40", "53", "55", "57"].includes(state.slice(0, 2)))) throw error;
    await session.query("rollback to attempt; release attempt");
    if (early) return uncommitted;
    // For an unknown column, the server's hint has the nearest spelling.
    const { hint } = error as { hint?: string };
    return state === "42703" && hint ? `${describeError(error)}. ${hint.replace(/\.$/, "")}` : describeError(error);
  }
}

/** Call it in a transaction that is rolled back: types are resolved through temporary tables. */
export async function readCatalog(
  session: Session,
  searchPath: string[],
  mentions: Mentions,
  isTenant = false,
): Promise<Catalog> {
  const relations = await readRelations(session, [
    ...searchPath,
    ...mentions.schemas,
    ...[...mentions.tables, ...mentions.indexes].flatMap(({ schema }) => schema ?? []),
  ]);
  const spellings = [...new Set(mentions.types)];
  const types = new Map<string, ColumnType | string>();
  for (const [at, type] of spellings.entries()) {
    const sql = `create temp table bellows_type_${at} (value ${parseType(type)})`;
    const problem = await attempt(session, () => session.query(sql));
    if (problem) types.set(type, problem);
  }

  await session.setLocal({ search_path: "" });
  for (const [at, type] of spellings.entries()) {
    if (types.has(type)) continue;
    const [row] = await session.query<{ found: Column[] }>(`select ${columns("$1::regclass")} as found`, [
      `pg_temp.bellows_type_${at}`,
    ]);
    if (row?.found[0]) types.set(type, row.found[0].type);
  }
  const tables: Table[] = [];
  const existing = (names: readonly Name[]): Relation[] =>
    names
      .map((name) => locate({ searchPath, relations }, name))
      .filter(({ schema, name }) => relations.get(schema)?.has(name));
  async function load(wanted: readonly Relation[]): Promise<void> {
    for (const relation of wanted) {
      if (!tables.some((table) => sameRelation(table.relation, relation)))
        tables.push(await readTable(session, relation));
    }
  }
  await load(existing(mentions.tables));
  for (const index of existing(mentions.indexes)) {
    const owners = await session.query<{ owner: Relation }>(
      `select ${relationOf("indrelid")} as owner from pg_index where indexrelid = $1::regclass`,
      [qualified(index)],
    );
    await load(owners.map(({ owner }) => owner));
  }
  const keys = tables
    .flatMap(({ foreignKeys }) => foreignKeys)
    .filter(({ name }) => mentions.constraints.includes(name));
  await load(keys.map(({ target }) => target));
  const enums: Enum[] = [];
  for (const { schema, name, users } of mentions.enums) {
    const found = await readEnum(session, schema === undefined ? searchPath : [schema], name);
    enums.push(...found);
    if (users) await load(found.flatMap((each) => each.columns.map(({ table }) => table)));
  }
  const code = await readCode(
    session,
    tables,
    mentions.tables.map(({ name }) => name),
    mentions.scripts,
    isTenant ? searchPath : undefined,
  );
  await session.setLocal({ search_path: searchPathSetting(searchPath) });

  const defaults = tables.flatMap((table) => table.columns.flatMap((each) => each.default ?? each.type.default ?? []));
  const functions = await session.query<{ name: string; volatile: boolean; varies: boolean; users: boolean }>(
    `select proname as name, bool_or(provolatile = 'v') as volatile, bool_or(pronamespace <> 'pg_catalog'::regnamespace) as users,
      bool_or(provolatile = 'v' or provolatile = 's' and (pronamespace <> 'pg_catalog'::regnamespace or pronargs = 0
        or proname in ('age', 'current_setting'))) as varies
    from pg_proc where proname = any ($1) group by proname`,
    [["nextval", ...[...mentions.expressions, ...defaults].flatMap((sql) => parseExpression(sql).functions)]],
  );
  const [server] = await session.query<{ version: number }>(
    "select current_setting('server_version_num')::int as version",
  );
  return {
    serverVersion: server?.version ?? 0,
    searchPath,
    relations,
    tables,
    enums,
    code,
    types,
    volatileFunctions: new Set(functions.filter((each) => each.volatile).map(({ name }) => name)),
    varyingFunctions: new Set(functions.filter((each) => each.varies).map(({ name }) => name)),
    userFunctions: new Set(functions.filter((each) => each.users).map(({ name }) => name)),
  };
}
