// Judges the texts that pg_stat_statements keeps.
import type { Node, RangeVar } from "libpg-query";
import type { OldShape, Relation } from "../../../plan/step.js";
import type { Queryable } from "../../../postgres/connection/session.js";
import { findNodes, parseStatements, scan, splice } from "../../../postgres/sql/parser.js";
import { display, ident, qualified } from "../../../postgres/sql/quote.js";
import { References } from "../../../postgres/sql/references.js";
import type { Lookup } from "../../../postgres/sql/resolver.js";
import { UNKNOWN_OUTPUT } from "../../../postgres/sql/scope.js";

export interface Judgement {
  readonly uses: readonly string[];
  readonly stars: readonly string[];
  /** It uses a table that has old columns. */
  readonly usesTable: boolean;
  /** Why it cannot be told whether it uses the old shape. */
  readonly doubt?: string;
  /** Column names that its tables do not have: the text is from before a rename. */
  readonly goneNames?: readonly string[];
}

interface Known extends Relation {
  /** Its name alone finds it, by the plan's search path. */
  readonly isVisible: boolean;
  readonly columns: readonly { readonly name: string; readonly isGenerated: boolean }[];
}

const OUR_SCHEMAS = ["bellows", "bellows_archive"];
const UNRELATED: Judgement = { uses: [], stars: [], usesTable: false };

const RELATIONS = `select nspname as schema, relname as name, pg_catalog.pg_table_is_visible(c.oid) as "isVisible",
    to_jsonb(array(select jsonb_build_object('name', attname, 'isGenerated', attgenerated <> '') from pg_catalog.pg_attribute
      where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum)) as columns
  from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = relnamespace
  where relname = any ($1::name[]) and relkind in ('r', 'p', 'v', 'm', 'f') and relpersistence <> 't'`;

export const tablesOf = ({ table, others }: OldShape): Relation[] => [table, ...others];

/** What a statement's text must hold to name one of the tables. */
export const spellingsOf = (shapes: readonly OldShape[]): string[] => [
  ...new Set(shapes.flatMap(tablesOf).map(({ name }) => ident(name).slice(1, -1))),
];

/** A constant becomes `$1` even where the grammar allows no parameter, as in `interval $1`. */
function withConstants(text: string): string {
  const parameters = scan(text).filter((token) => /^\$\d+$/.test(token.text));
  return splice(
    text,
    parameters.map((token) => ({ ...token, text: " '1' " })),
  );
}

function parse(text: string): Node[] | undefined {
  for (const spell of [String, withConstants]) {
    try {
      return parseStatements(spell(text)).map(({ node }) => node);
    } catch {
      // The next spelling may parse.
    }
  }
  return undefined;
}

/** Also the target of a write, which the tree holds without a tag. */
function tablesIn(tree: unknown): RangeVar[] {
  if (typeof tree !== "object" || tree === null) return [];
  return "relname" in tree ? [tree as RangeVar] : Object.values(tree).flatMap(tablesIn);
}

/** Bellows may share its role with the application, so its statements are known by their form. */
function isOurs(node: Node, isTopLevel: boolean): boolean {
  const { fromClause, targetList = [] } = "SelectStmt" in node ? node.SelectStmt : {};
  const [answer] = findNodes(targetList, "ResTarget");
  // A plan's own conditions: its checks, assertions and probe.
  if (!fromClause && answer?.val && "BooleanTest" in answer.val && ["holds", "healthy"].includes(answer.name ?? ""))
    return true;
  // A backfill names `only schema.table as alias`. The server's own foreign key checks, which are nested, need no alias.
  return tablesIn(node).some(
    ({ schemaname, inh, alias }) =>
      OUR_SCHEMAS.includes(schemaname ?? "") || (schemaname && !inh && (alias || !isTopLevel)),
  );
}

/** With `generous`, a bare name that could mean a table with an old shape is taken to mean it. */
function lookupIn(known: readonly Known[], shapes: readonly OldShape[], generous: boolean): Lookup {
  const byTable = new Map<string, OldShape[]>();
  for (const shape of shapes)
    for (const key of tablesOf(shape).map(qualified)) byTable.set(key, [...(byTable.get(key) ?? []), shape]);
  const shapesOf = (relation: Relation): OldShape[] => byTable.get(qualified(relation)) ?? [];
  // A table's old name may be gone from the catalog.
  const present = new Set(known.map(qualified));
  const gone = shapes.flatMap(tablesOf).filter((each) => !present.has(qualified(each)));
  const all = [...known, ...gone.map((each) => ({ ...each, isVisible: false, columns: [] }))];
  return ({ schemaname, relname = "" }) => {
    const candidates = all.filter(({ schema, name }) => name === relname && schema === (schemaname ?? schema));
    const watched = candidates.find((each) => shapesOf(each).length > 0);
    const table =
      (generous && watched) ||
      (candidates.length === 1 ? candidates[0] : candidates.find(({ isVisible }) => isVisible));
    if (!table) return UNKNOWN_OUTPUT;
    const whole = shapesOf(table).find(({ columns }) => columns === null);
    const shape = shapesOf(table).find(({ columns }) => columns !== null);
    const label = shape && display(shape.table);
    const old = shape?.columns ?? [];
    const missing = old
      .filter((name) => !table.columns.some((column) => column.name === name))
      .map((name) => ({ name, isGenerated: true }));
    const columns = [...table.columns, ...missing].map((column) =>
      old.includes(column.name) ? { ...column, use: `${label}.${column.name}` } : column,
    );
    return { columns, open: false, label, use: whole && display(whole.table) };
  };
}

function judge(nodes: readonly Node[], strict: Lookup, generous: Lookup): Judgement {
  const read = (lookup: Lookup): References => {
    const references = new References(lookup);
    for (const node of nodes) references.statement(node);
    return references;
  };
  const { uses, stars, tablesUsed, strangers } = read(strict);
  const found = { uses: [...uses], stars: [...stars], usesTable: tablesUsed.size > 0 };
  if (uses.size > 0) return found;
  if (read(generous).uses.size > 0) return { ...found, doubt: "names a table that several schemas have" };
  return { ...found, goneNames: [...strangers] };
}

/** One judgement for each statement. The parser must be loaded. */
export async function judgeStatements(
  q: Queryable,
  statements: readonly { readonly query: string; readonly isTopLevel: boolean }[],
  shapes: readonly OldShape[],
): Promise<Judgement[]> {
  const trees = statements.map(({ query, isTopLevel }) => parse(query)?.filter((node) => !isOurs(node, isTopLevel)));
  const names = new Set([
    ...tablesIn(trees).map(({ relname }) => relname),
    ...shapes.flatMap(tablesOf).map(({ name }) => name),
  ]);
  const known = statements.length > 0 ? await q.query<Known>(RELATIONS, [[...names]]) : [];
  const [strict, generous] = [lookupIn(known, shapes, false), lookupIn(known, shapes, true)];
  return trees.map((nodes, at) => {
    if (nodes) return judge(nodes, strict, generous);
    // The expressions of PL/pgSQL, such as a trigger's, are listed too, and are no statements.
    return statements[at]?.isTopLevel ? { ...UNRELATED, doubt: "does not parse" } : UNRELATED;
  });
}
