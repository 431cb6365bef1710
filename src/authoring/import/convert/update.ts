import type { UpdateStmt } from "libpg-query";
import { findNodes, namesOf, splice } from "../../../postgres/sql/parser.js";
import { ident } from "../../../postgres/sql/quote.js";
import { relationsIn } from "../../../postgres/sql/statements.js";
import { statementOf, Words } from "../words.js";
import type { Conversion } from "./conversion.js";
import { onTable } from "./names.js";

/** A change knows its table by its name alone. */
function withoutAlias(words: Words, update: UpdateStmt, alias: string): Conversion {
  const { relation } = update;
  const references = findNodes(update, "ColumnRef").filter(({ fields }) => namesOf(fields)[0] === alias);
  const others = findNodes(update, "RangeVar").flatMap((each) => [each.relname, each.alias?.aliasname]);
  if (references.some(({ fields = [] }) => fields.length < 2) || others.includes(alias)) return {};
  const after = words.afterName(words.at(relation?.location));
  const declared = words.tokens.slice(after, after + (words.is(after, "as") ? 2 : 1));
  const uses = references.flatMap(({ location }) => words.tokens[words.at(location)] ?? []);
  const { node, text } = statementOf(
    splice(words.text(0), [
      ...declared.map((token) => ({ ...token, text: "" })),
      ...uses.map((token) => ({ ...token, text: ident(relation?.relname ?? "") })),
    ]),
  );
  return "UpdateStmt" in node ? backfill(new Words(text), node.UpdateStmt) : {};
}

export function backfill(words: Words, update: UpdateStmt): Conversion {
  const { relation, targetList = [], whereClause, ...extras } = update;
  const targets = targetList.flatMap((each) => ("ResTarget" in each ? [each.ResTarget] : []));
  if (update.fromClause || update.withClause) return { why: "a backfill has no FROM or WITH: use a subquery" };
  const isUnusual =
    Object.keys(extras).length > 0 ||
    !relation?.inh ||
    targets.some(({ indirection, name }) => indirection || name === "__proto__") ||
    (["MultiAssignRef", "SetToDefault", "CurrentOfExpr"] as const).some((kind) => findNodes(update, kind).length > 0) ||
    findNodes(update, "ColumnRef").some(
      ({ fields = [] }) => fields.length > 2 || /^(ctid|xmin)$/.test(namesOf(fields).at(-1) ?? ""),
    );
  if (isUnusual) return {};
  if (relationsIn({ UpdateStmt: { targetList, whereClause } }).some(({ name }) => name === relation.relname))
    return { why: "it reads other rows of its own table, which batches would already have changed" };
  if (relation.alias?.aliasname) return withoutAlias(words, update, relation.alias.aliasname);
  const where = words.find("where");
  const starts = targets.map(({ location }) => words.at(location));
  const set = Object.fromEntries(
    targets.map(({ name = "" }, at) => [
      name,
      words.expression((starts[at] ?? 0) + 2, (starts[at + 1] ?? where + 1) - 1),
    ]),
  );
  return { change: { op: "backfill", ...onTable(relation), set, where: whereClause && words.expression(where + 1) } };
}
