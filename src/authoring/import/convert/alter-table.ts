import type { AlterTableCmd, AlterTableStmt, ColumnDef, Constraint, RangeVar } from "libpg-query";
import type { ChangeOf } from "../../../plan/change-schema.js";
import { findNodes, namesOf } from "../../../postgres/sql/parser.js";
import type { Words } from "../words.js";
import { hasKeys, isPlainColumn, shapeOf } from "./column.js";
import type { Conversion } from "./conversion.js";
import { CASCADES, type Names, NO_EQUAL, onTable } from "./names.js";

type ForeignKey = NonNullable<ChangeOf<"addConstraint">["foreignKey"]>;

const ACTIONS: Readonly<Record<string, ForeignKey["onDelete"]>> = {
  r: "restrict",
  c: "cascade",
  n: "set null",
  d: "set default",
};

export const columnsIn = (tree: unknown): string[] => [
  ...new Set(findNodes(tree, "ColumnRef").map(({ fields }) => namesOf(fields).at(-1) ?? "")),
];

function addConstraint(words: Words, relation: RangeVar, constraint: Constraint, names: Names): Conversion {
  const { contype, conname, keys, deferrable, initdeferred, pk_attrs: targets } = constraint;
  const base = { op: "addConstraint", ...onTable(relation) } as const;
  const unusual = ["skip_validation", "is_no_inherit", "nulls_not_distinct", "including", "options", "indexspace"];
  const temporal = ["without_overlaps", "fk_with_period", "fk_del_set_cols"];
  const why = [...unusual, ...temporal].some((key) => key in constraint) ? NO_EQUAL : undefined;
  if (contype === "CONSTR_CHECK") {
    const columns = columnsIn(constraint.raw_expr);
    const name = names.choose(conname, relation, columns.length === 1 ? columns : [], "check");
    return { change: { ...base, ...name, check: words.expression(...words.inside()) }, why };
  }
  if (contype === "CONSTR_FOREIGN") {
    const columns = namesOf(constraint.fk_attrs);
    const foreignKey: ForeignKey = {
      columns,
      references: { ...onTable(constraint.pktable), columns: targets && namesOf(targets) },
      onDelete: ACTIONS[constraint.fk_del_action ?? ""],
      onUpdate: ACTIONS[constraint.fk_upd_action ?? ""],
      deferrable: initdeferred ? "initially deferred" : deferrable ? "initially immediate" : undefined,
    };
    const change = { ...base, ...names.choose(conname, relation, columns, "fkey"), foreignKey };
    return { change, why: constraint.fk_matchtype === "s" ? why : NO_EQUAL };
  }
  if (!keys || (contype !== "CONSTR_UNIQUE" && contype !== "CONSTR_PRIMARY")) return {};
  const columns = namesOf(keys);
  const key =
    contype === "CONSTR_UNIQUE"
      ? { ...names.choose(conname, relation, columns, "key"), unique: columns }
      : { ...names.choose(conname, relation, [], "pkey"), primaryKey: columns };
  return { change: { ...base, ...key }, why: deferrable ? NO_EQUAL : why };
}

function retype(
  words: Words,
  column: string,
  definition: ColumnDef,
): Pick<ChangeOf<"changeColumnType">, "type" | "up"> {
  const start = words.at(definition.typeName?.location);
  const using = words.find("using", start);
  const type = words.text(start, using);
  const value = definition.raw_default;
  if (!value) return { type };
  // A change casts by itself, but never to a length: that would cut a value.
  const cast = "TypeCast" in value ? value.TypeCast : undefined;
  const spelling = (name: unknown): string => JSON.stringify(name, (key, each) => (key === "location" ? 0 : each));
  const isOwnCast =
    cast?.arg &&
    "ColumnRef" in cast.arg &&
    columnsIn(cast.arg)[0] === column &&
    !cast.typeName?.typmods &&
    spelling(cast.typeName) === spelling(definition.typeName);
  return isOwnCast ? { type } : { type, up: words.expression(using + 1) };
}

function convertAction(words: Words, relation: RangeVar, command: AlterTableCmd, names: Names): Conversion {
  const { subtype, name = "", def, missing_ok: conditional, behavior } = command;
  const at = onTable(relation);
  const why = behavior === "DROP_CASCADE" ? CASCADES : undefined;
  const definition = def && "ColumnDef" in def ? def.ColumnDef : {};
  switch (subtype) {
    case "AT_AddColumn": {
      if (hasKeys(definition)) return {};
      const { identity, ...shape } = shapeOf(words, definition, words.length);
      const change = { op: "addColumn", ...at, ...shape, ifNotExists: conditional } as const;
      return { change, why: identity || !isPlainColumn(definition) ? NO_EQUAL : undefined };
    }
    case "AT_DropColumn":
      return { change: { op: "dropColumn", ...at, column: name, ifExists: conditional }, why };
    case "AT_AlterColumnType": {
      const keepSequence = /^int[248]$/.test(namesOf(definition.typeName?.names).at(-1) ?? "") || undefined;
      return {
        change: { op: "changeColumnType", ...at, column: name, ...retype(words, name, definition), keepSequence },
      };
    }
    case "AT_SetNotNull":
      return { change: { op: "setNotNull", ...at, column: name } };
    case "AT_DropNotNull":
      return { change: { op: "dropNotNull", ...at, column: name } };
    case "AT_ColumnDefault": {
      const value = def ? words.expression(words.find("default") + 1) : null;
      return {
        change: { op: "setDefault", ...at, column: name, default: value?.toLowerCase() === "null" ? null : value },
      };
    }
    case "AT_AddConstraint":
      return def && "Constraint" in def ? addConstraint(words, relation, def.Constraint, names) : {};
    case "AT_DropConstraint":
      return { change: { op: "dropConstraint", ...at, name, ifExists: conditional }, why };
    default:
      return {};
  }
}

export function alterTable(words: Words, statement: AlterTableStmt, names: Names): Conversion {
  const { relation, objtype, missing_ok: conditional } = statement;
  const [command, ...others] = findNodes(statement.cmds, "AlterTableCmd");
  if (!relation || !command || others.length > 0 || objtype !== "OBJECT_TABLE") return {};
  const { change, why } = convertAction(words, relation, command, names);
  if (conditional) return { change, why: why ?? "its table may not exist" };
  // PostgreSQL refuses ONLY for these where it would leave a table out.
  const isWhole =
    relation.inh ||
    change?.op === "addColumn" ||
    change?.op === "changeColumnType" ||
    (change?.op === "addConstraint" && !change.unique && !change.primaryKey);
  return { change, why: isWhole ? why : (why ?? "a change cannot say ONLY") };
}
