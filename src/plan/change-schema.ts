import { z } from "zod";
import { expression, name, referentialAction, sql } from "./fields.js";
import { HAZARD_CODES } from "./hazard-codes.js";
import { transformSchema } from "./transform.js";

const inSchema = { schema: name.optional() };
const onTable = { ...inSchema, table: name };
const onColumn = { ...onTable, column: name };
const ifExists = z.boolean().optional();
const ifNotExists = z.boolean().optional();
/** If the name is taken, it gets a number, as one that PostgreSQL chooses would. */
const renumber = z.boolean().optional();
const names = z.array(name).min(1);
const label = z.string().refine((text) => Buffer.byteLength(text) <= 63, "An enum label holds at most 63 bytes");

const columnShape = { column: name, type: sql, nullable: z.boolean().optional(), default: expression.optional() };
const columnKeys = {
  unique: z.boolean().optional(),
  references: z
    .strictObject({ ...onTable, column: name.optional(), onDelete: referentialAction.optional() })
    .optional(),
};

const columnChanges = [
  z.strictObject({
    op: z.literal("addColumn"),
    ...onTable,
    ...columnShape,
    ...columnKeys,
    up: expression.optional(),
    ifNotExists,
  }),
  z.strictObject({
    op: z.literal("renameColumn"),
    ...onTable,
    from: name,
    to: name,
    strategy: z.enum(["copy", "alias"]).optional(),
  }),
  z.strictObject({
    op: z.literal("replaceColumns"),
    ...onTable,
    add: z.array(z.strictObject({ ...columnShape, up: expression })).min(1),
    remove: z.array(z.strictObject({ column: name, down: expression.optional() })).min(1),
  }),
  z.strictObject({
    op: z.literal("dropColumn"),
    ...onColumn,
    down: expression.optional(),
    hide: z.boolean().optional(),
    ifExists,
  }),
  z.strictObject({
    op: z.literal("changeColumnType"),
    ...onColumn,
    type: sql,
    up: expression.optional(),
    down: expression.optional(),
    /** Null drops the default. */
    default: expression.nullable().optional(),
    keepSequence: z.boolean().optional(),
    /** False drops the indexes and constraints that use the column, as dropping and adding it would. */
    keepIndexes: z.boolean().optional(),
  }),
  z.strictObject({ op: z.literal("setNotNull"), ...onColumn, fill: expression.optional() }),
  z.strictObject({ op: z.literal("dropNotNull"), ...onColumn, down: expression.optional() }),
  z.strictObject({ op: z.literal("setDefault"), ...onColumn, default: expression.nullable() }),
] as const;

const tableChanges = [
  z.strictObject({
    op: z.literal("createTable"),
    ...onTable,
    columns: z.array(
      z.strictObject({ ...columnShape, ...columnKeys, identity: z.enum(["always", "by default"]).optional() }),
    ),
    primaryKey: names.optional(),
    timestamps: z.union([z.boolean(), z.enum(["snake_case", "camelCase"])]).optional(),
    ifNotExists,
  }),
  z.strictObject({ op: z.literal("renameTable"), ...onTable, to: name }),
  z.strictObject({ op: z.literal("dropTable"), ...onTable, ifExists }),
] as const;

const keyOptions = {
  collation: name.optional(),
  opclass: name.optional(),
  order: z.enum(["asc", "desc"]).optional(),
  nulls: z.enum(["first", "last"]).optional(),
};
const indexKey = z.union([
  name,
  z.strictObject({ column: name, ...keyOptions }),
  z.strictObject({ expression: sql, ...keyOptions }),
]);

const keyChanges = [
  z.strictObject({
    op: z.literal("createIndex"),
    ...onTable,
    /** Empty only until the plan is loaded, which gives it the name that PostgreSQL would. */
    name: name.optional().transform((given) => given ?? ""),
    columns: z.array(indexKey).min(1),
    unique: z.boolean().optional(),
    nullsNotDistinct: z.boolean().optional(),
    where: sql.optional(),
    using: name.optional(),
    include: names.optional(),
    ifNotExists,
    renumber,
  }),
  z.strictObject({ op: z.literal("dropIndex"), ...inSchema, table: name.optional(), name, ifExists }),
  z.strictObject({
    op: z.literal("addConstraint"),
    ...onTable,
    name,
    renumber,
    check: sql.optional(),
    unique: names.optional(),
    primaryKey: names.optional(),
    foreignKey: z
      .strictObject({
        columns: names,
        references: z.strictObject({ ...onTable, columns: names.optional() }),
        onDelete: referentialAction.optional(),
        onUpdate: referentialAction.optional(),
        deferrable: z.enum(["initially immediate", "initially deferred"]).optional(),
      })
      .optional(),
  }),
  z.strictObject({ op: z.literal("dropConstraint"), ...onTable, name, ifExists }),
] as const;

const enumChanges = [
  z.strictObject({ op: z.literal("createEnum"), ...inSchema, name, values: z.array(label), ifNotExists }),
  z.strictObject({ op: z.literal("addEnumValue"), ...inSchema, name, value: label }),
  z.strictObject({ op: z.literal("renameEnumValue"), ...inSchema, name, from: label, to: label }),
  z.strictObject({ op: z.literal("setEnumValues"), ...inSchema, name, values: z.array(label) }),
  z.strictObject({ op: z.literal("dropEnum"), ...inSchema, name, ifExists }),
] as const;

export const changeSchema = z.discriminatedUnion("op", [
  ...columnChanges,
  ...tableChanges,
  ...keyChanges,
  ...enumChanges,
  z.strictObject({
    op: z.literal("backfill"),
    ...onTable,
    from: sql.optional(),
    where: sql.optional(),
    set: z.record(name, expression).optional(),
    transform: transformSchema.optional(),
  }),
  z.strictObject({ op: z.literal("deleteRows"), ...onTable, where: sql }),
  z.strictObject({
    op: z.literal("sql"),
    ...inSchema,
    up: sql,
    down: sql.optional(),
    phase: z.enum(["expand", "dual-write", "backfill", "verify", "switch-reads", "contract"]).optional(),
    allow: z.array(z.enum(HAZARD_CODES)).optional(),
  }),
]);

export type Change = z.output<typeof changeSchema>;
/** An `sql` change for `contract` that only others of its kind follow. It runs when all else is done. */
export function runsLast(change: Change, later: readonly Change[]): boolean {
  return change.op === "sql" && change.phase === "contract" && later.every(({ op }) => op === "sql");
}

export type ChangeOf<Op extends Change["op"]> = Extract<Change, { op: Op }>;

/** A change that goes through a table's rows in batches, and alters no schema. */
export function isOnRows(change: Change): change is ChangeOf<"backfill" | "deleteRows"> {
  return change.op === "backfill" || change.op === "deleteRows";
}
