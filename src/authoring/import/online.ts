// A change that has to stay SQL can often still be written so that it does not block.
import type { ChangeOf } from "../../plan/change-schema.js";
import { scaffoldName } from "../../postgres/sql/names.js";
import { findNodes, type Statement } from "../../postgres/sql/parser.js";
import { ident, idents } from "../../postgres/sql/quote.js";
import { guardOf } from "./convert/guard.js";
import { NO_EQUAL } from "./convert/names.js";
import { Earlier, hasSchemas } from "./earlier.js";
import { grouped } from "./lists.js";
import type { Piece } from "./piece.js";
import type { AsSql } from "./schedule.js";
import { statementOf, Words } from "./words.js";

/** `now` is brief, and takes the statement's place. Each of `later` commits by itself. */
interface Recipe {
  readonly now: readonly string[];
  readonly later: readonly (readonly string[])[];
}

const inSchema = (schema: string | undefined, name: string): string =>
  schema === undefined ? ident(name) : `${ident(schema)}.${ident(name)}`;

function ofConstraint(
  change: ChangeOf<"addConstraint">,
  { node, text }: Statement,
  validate: Validate,
): Recipe | undefined {
  const guard = guardOf(node);
  const inner = guard?.statement ?? { node, text };
  const [{ conname, location, skip_validation: isUnchecked } = {}] = findNodes(inner.node, "Constraint");
  const words = new Words(inner.text);
  const head = words.text(0, words.at(location));
  const name = ident(change.name);
  const key = change.unique ?? change.primaryKey;
  if (isUnchecked) return undefined;
  const table = inSchema(change.schema, change.table);
  if (key) {
    const adopt = `${head} CONSTRAINT ${name} ${change.unique ? "UNIQUE" : "PRIMARY KEY"} USING INDEX ${name}`;
    return { now: [], later: [[`CREATE UNIQUE INDEX CONCURRENTLY ${name} ON ${table} (${idents(key)})`], [adopt]] };
  }
  const add = `${head} ${conname ? "" : `CONSTRAINT ${name} `}${words.text(words.at(location))} NOT VALID`;
  return { now: [guard?.around(add) ?? add], later: [validate(table, name)] };
}

type Validate = (table: string, name: string) => string[];

function recipeOf({ piece, phase }: AsSql): Recipe | undefined {
  const { change, statements, why, onNewTable, bound, settings } = piece;
  const [statement, ...others] = statements;
  if (!change || !statement || others.length > 0 || onNewTable || bound || settings.length > 0) return undefined;
  const { node, text } = statement;
  // At `contract` only a statement that runs alone is sure to end the transaction before it.
  const validate: Validate = (table, name) => [
    ...(phase === "contract" ? [`ANALYZE ${table}`] : []),
    `ALTER TABLE ${table} VALIDATE CONSTRAINT ${name}`,
  ];
  if ("IndexStmt" in node || change.op === "dropIndex") {
    const { concurrent } = "IndexStmt" in node ? node.IndexStmt : "DropStmt" in node ? node.DropStmt : {};
    const isPlain = "IndexStmt" in node ? node.IndexStmt.relation?.inh : why === undefined;
    if (concurrent || !isPlain) return undefined;
    const words = new Words(text);
    const at = words.find("index") + 1;
    return { now: [], later: [[`${words.text(0, at)} CONCURRENTLY ${words.text(at)}`]] };
  }
  if ("AlterTableStmt" in node && (node.AlterTableStmt.missing_ok || !node.AlterTableStmt.relation?.inh) && why)
    return undefined;
  if (change.op === "addConstraint") {
    // Only the database knows whether the usual name is free. A table has one primary key, so that name is.
    const hasName = !change.renumber || change.primaryKey || piece.onNewColumn;
    return hasName && why !== NO_EQUAL ? ofConstraint(change, statement, validate) : undefined;
  }
  if (change.op !== "setNotNull") return undefined;
  const table = inSchema(change.schema, change.table);
  const check = ident(scaffoldName("required", change.column, [change.table]));
  return {
    now: [`ALTER TABLE ${table} ADD CONSTRAINT ${check} CHECK (${ident(change.column)} IS NOT NULL) NOT VALID`],
    later: [validate(table, check), [text, `ALTER TABLE ${table} DROP CONSTRAINT ${check}`]],
  };
}

/** For each piece, the place of the first later one that needs it done. */
function deadlines(pieces: readonly Piece[]): number[] {
  const following = new Earlier<number>(hasSchemas(pieces));
  const places = pieces.map(() => pieces.length);
  for (const [at, { objectsUsed }] of [...pieces.entries()].reverse()) {
    places[at] = following.linksOf(objectsUsed).reduce((first, { item }) => Math.min(first, item), pieces.length);
    following.add(at, objectsUsed, "");
  }
  return places;
}

/** Cuts a run of SQL into parts that each commit. Slow work comes as late as it can, so that the rest stays together. */
export function online(run: readonly [AsSql, ...AsSql[]]): [AsSql, ...AsSql[]][] {
  const recipes = run.map(recipeOf);
  if (recipes.every((recipe) => !recipe)) return [[...run]];
  const cuts = [0];
  for (const [at, { holdsNext }] of run.entries())
    cuts.push(holdsNext && at + 1 < run.length ? (cuts[at] ?? 0) : at + 1);
  const due = deadlines(run.map(({ piece }) => piece)).map((deadline) => cuts[deadline] ?? 0);
  const isOnline = (at: number): boolean => recipes[at] !== undefined && (due[at] ?? 0) > at;
  const waiting = grouped([...run.keys()].filter(isOnline), (at) => due[at]);
  const written = (each: AsSql, texts: readonly string[], isNoted: boolean): AsSql[] => {
    const why = isNoted ? `${each.why}, in a form that does not block` : "";
    return texts.length > 0 ? [{ ...each, why, piece: { ...each.piece, rewritten: texts.map(statementOf) } }] : [];
  };
  const parts: AsSql[][] = [[]];
  for (const [at, each] of run.entries()) {
    parts.at(-1)?.push(...(isOnline(at) ? written(each, recipes[at]?.now ?? [], true) : [each]));
    for (const from of waiting.get(at + 1) ?? []) {
      const { now = [], later = [] } = recipes[from] ?? {};
      parts.push(...later.map((texts, step) => written(run[from] ?? each, texts, now.length + step === 0)), []);
    }
  }
  return parts.flatMap(([first, ...rest]) => (first ? [[first, ...rest]] : []));
}
