import type { ColumnDef, Constraint } from "libpg-query";
import type { ChangeOf } from "../../../plan/change-schema.js";
import { findNodes } from "../../../postgres/sql/parser.js";
import type { Range, Words } from "../words.js";

/** One of the clauses after a column's type. Without `constraint` it is the COLLATE. */
interface Clause {
  readonly constraint?: Constraint;
  readonly range: Range;
}

const PLAIN_CLAUSE = /^CONSTR_(NULL|NOTNULL|DEFAULT|PRIMARY|UNIQUE|CHECK|FOREIGN|IDENTITY|ATTR_\w+)$/;

const constraintsOf = ({ constraints = [] }: ColumnDef): Constraint[] =>
  constraints.flatMap((each) => ("Constraint" in each ? [each.Constraint] : []));

/** Whether a plan can say all that its definition does. */
export function isPlainColumn(column: ColumnDef): boolean {
  if (column.compression || column.storage_name || column.fdwoptions) return false;
  return constraintsOf(column).every(({ contype = "", conname, options, nulls_not_distinct }, at, all) => {
    if (contype.startsWith("CONSTR_ATTR")) return /FOREIGN|UNIQUE|PRIMARY|ATTR/.test(all[at - 1]?.contype ?? "");
    const isKey = /PRIMARY|UNIQUE|CHECK|FOREIGN/.test(contype);
    return PLAIN_CLAUSE.test(contype) && !options && !nulls_not_distinct && (isKey || !conname);
  });
}

export function clausesOf(words: Words, column: ColumnDef, end: number): Clause[] {
  const starts = [
    ...constraintsOf(column).map((constraint) => ({ constraint, start: words.at(constraint.location) })),
    ...(column.collClause ? [{ start: words.at(column.collClause.location) }] : []),
  ].sort((one, other) => one.start - other.start);
  return starts.map(({ start, ...clause }, at) => ({ ...clause, range: [start, starts[at + 1]?.start ?? end] }));
}

/** `end` is the token after the column's definition. */
export function shapeOf(words: Words, column: ColumnDef, end: number): ChangeOf<"createTable">["columns"][number] {
  const clauses = clausesOf(words, column, end);
  const clause = (type?: string): Clause | undefined => clauses.find(({ constraint }) => constraint?.contype === type);
  const [collation, fallback, identity] = [clause(), clause("CONSTR_DEFAULT"), clause("CONSTR_IDENTITY")];
  const type = words.text(words.at(column.typeName?.location), clauses[0]?.range[0] ?? end);
  const value = fallback && words.expression(fallback.range[0] + 1, fallback.range[1]);
  return {
    column: column.colname ?? "",
    type: collation ? `${type} ${words.text(...collation.range)}` : type,
    nullable: clause("CONSTR_NOTNULL") ? false : undefined,
    default: value,
    identity: identity && (identity.constraint?.generated_when === "a" ? "always" : "by default"),
  };
}

export const isSerial = (type: string): boolean => /^"?(small|big)?serial[248]?"?$/i.test(type);

export const hasKeys = (column: ColumnDef): boolean =>
  findNodes(column.constraints, "Constraint").some(({ contype = "" }) => /PRIMARY|UNIQUE|CHECK|FOREIGN/.test(contype));
