// UPDATE and DELETE as changes that go through the rows in batches.
import type { DeleteStmt, UpdateStmt } from "libpg-query";
import { findNodes, namesOf, type Statement, splice } from "../../../postgres/sql/parser.js";
import { ident } from "../../../postgres/sql/quote.js";
import { statementOf, Words } from "../words.js";
import type { Conversion } from "./conversion.js";
import { onTable } from "./names.js";

type Write = UpdateStmt & DeleteStmt;

const RANDOM = /^(random\w*|nextval|setval|gen_\w+|uuid_generate_\w+|uuidv\d)$/;

const targetsOf = ({ targetList = [] }: Write) =>
  targetList.flatMap((each) => ("ResTarget" in each ? [each.ResTarget] : []));

function again(words: Words, edits: Parameters<typeof splice>[1]): Conversion {
  return inBatches(statementOf(splice(words.text(0), edits).trim()));
}

/** A change knows its table by its name alone. */
function withoutAlias(words: Words, write: Write, alias: string): Conversion {
  const { relation } = write;
  const name = relation?.relname ?? "";
  const references = findNodes(write, "ColumnRef").filter(({ fields }) => namesOf(fields)[0] === alias);
  const others = [
    ...findNodes(write, "RangeVar").map((each) => each.alias?.aliasname ?? each.relname),
    ...findNodes(write, "RangeSubselect").map((each) => each.alias?.aliasname),
  ];
  if (references.some(({ fields = [] }) => fields.length < 2) || others.includes(alias) || others.includes(name))
    return {};
  const after = words.afterName(words.at(relation?.location));
  const declared = words.tokens.slice(after, after + (words.is(after, "as") ? 2 : 1));
  const uses = references.flatMap(({ location }) => words.tokens[words.at(location)] ?? []);
  return again(words, [
    ...declared.map((token) => ({ ...token, text: "" })),
    ...uses.map((token) => ({ ...token, text: ident(name) })),
  ]);
}

/** Each use of a WITH query becomes a subquery, which has the whole WITH clause. */
function withoutWith(words: Words, { withClause, ...write }: Write): Conversion {
  const queries = findNodes(withClause, "CommonTableExpr");
  const verb = words.at(write.relation?.location) - (write.targetList ? 1 : 2);
  const uses = findNodes(write, "RangeVar").filter(
    ({ schemaname, relname }) => schemaname === undefined && queries.some(({ ctename }) => ctename === relname),
  );
  return again(words, [
    { start: 0, end: words.tokens[verb]?.start ?? 0, text: "" },
    ...uses.flatMap(({ location, alias }) => {
      const token = words.tokens[words.at(location)];
      const query = `(${words.text(0, verb)} SELECT * FROM ${token?.text})`;
      return token ? [{ ...token, text: alias ? query : `${query} ${token.text}` }] : [];
    }),
  ]);
}

/** Whether it may read, from other rows of its own table, what it changes. */
function readsOwnChanges({ relation, ...parts }: Write): boolean {
  if (!findNodes(parts, "RangeVar").some(({ relname }) => relname === relation?.relname)) return false;
  if (!parts.targetList) return true;
  const own = relation?.alias?.aliasname ?? relation?.relname;
  const inner = new Set(findNodes([findNodes(parts, "SubLink"), parts.fromClause, parts.withClause], "ColumnRef"));
  const rowNames = findNodes(parts, "RangeVar").map(({ alias, relname }) => alias?.aliasname ?? relname);
  const changed = new Set(["*", ...rowNames, ...targetsOf(parts).map(({ name }) => name)]);
  return (
    findNodes(parts, "JoinExpr").some(({ usingClause, isNatural }) => usingClause || isNatural) ||
    findNodes(parts, "RangeVar").some(({ alias }) => alias?.colnames) ||
    findNodes(parts, "ColumnRef").some((reference) => {
      const names = namesOf(reference.fields);
      return changed.has(names.at(-1)) && (inner.has(reference) || (names.at(-2) ?? own) !== own);
    })
  );
}

/** Why batches would not end as the one statement does. */
function whyNotInBatches(write: Write): string | undefined {
  if (findNodes(write.withClause, "CommonTableExpr").some(({ ctequery }) => ctequery && !("SelectStmt" in ctequery)))
    return "its WITH clause writes rows too";
  if (readsOwnChanges(write)) return "it reads other rows of its own table, which batches would already have changed";
  const calls = findNodes(
    [findNodes(write, "SubLink"), write.fromClause, write.usingClause, write.withClause],
    "FuncCall",
  );
  if (calls.some(({ funcname }) => RANDOM.test(namesOf(funcname).at(-1) ?? "")))
    return "batches would draw its subquery's values again for each row";
  return calls.some(({ over }) => over) ? "batches would compute its window again for each row" : undefined;
}

function isUnusual(write: Write): boolean {
  return (
    Object.keys(write).some((key) => key.startsWith("returning")) ||
    !write.relation?.inh ||
    targetsOf(write).some(({ indirection, name }) => indirection || name === "__proto__") ||
    (["MultiAssignRef", "SetToDefault", "CurrentOfExpr"] as const).some((kind) => findNodes(write, kind).length > 0) ||
    findNodes(write, "ColumnRef").some(
      ({ fields = [] }) => fields.length > 2 || /^(ctid|xmin)$/.test(namesOf(fields).at(-1) ?? ""),
    )
  );
}

/** The FROM that starts the list of other tables, and not that of IS DISTINCT FROM. */
function fromClause(words: Words, end: number): number {
  let at = words.find("from", 0, end);
  while (at < end && words.is(at - 1, "distinct")) at = words.find("from", at + 1, end, 0);
  return at;
}

const writeOf = ({ node }: Statement): Write =>
  "UpdateStmt" in node ? node.UpdateStmt : "DeleteStmt" in node ? node.DeleteStmt : {};

export function rows(statement: Statement): Conversion {
  const why = whyNotInBatches(writeOf(statement));
  return why ? { why } : isUnusual(writeOf(statement)) ? {} : inBatches(statement);
}

function inBatches(statement: Statement): Conversion {
  const { node, text } = statement;
  const write = writeOf(statement);
  const { relation, whereClause } = write;
  const words = new Words(text);
  if (write.withClause) return withoutWith(words, write);
  if (relation?.alias?.aliasname) return withoutAlias(words, write, relation.alias.aliasname);
  const end = words.find("where");
  const where = whereClause && words.expression(end + 1);
  if ("DeleteStmt" in node) {
    const others = write.usingClause && words.text(words.find("using") + 1, end);
    const matches = others ? `exists (select from ${others}${where ? ` where ${where}` : ""})` : where;
    return { change: { op: "deleteRows", ...onTable(relation), where: matches ?? "true" } };
  }
  const list = fromClause(words, end);
  const starts = targetsOf(write).map(({ location }) => words.at(location));
  const set = Object.fromEntries(
    targetsOf(write).map(({ name = "" }, at) => [
      name,
      words.expression((starts[at] ?? 0) + 2, (starts[at + 1] ?? list + 1) - 1),
    ]),
  );
  const join = write.fromClause && { from: words.text(list + 1, end), where: where ?? "true" };
  return { change: { op: "backfill", ...onTable(relation), set, where, ...join } };
}
