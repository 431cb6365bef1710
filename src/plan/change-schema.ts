import { z } from "zod";
import { expression, name, referentialAction, sql } from "./fields.js";

const inSchema = { schema: name.optional() };
const onTable = { ...inSchema, table: name };
const onColumn = { ...onTable, column: name };

const columnShape = { column: name, type: sql, nullable: z.boolean().optional(), default: expression.optional() };
const columnKeys = {
  unique: z.boolean().optional(),
  references: z
    .strictObject({ ...onTable, column: name.optional(), onDelete: referentialAction.optional() })
    .optional(),
};

export const changeSchema = z.discriminatedUnion("op", [
  z.strictObject({ op: z.literal("addColumn"), ...onTable, ...columnShape, ...columnKeys, up: expression.optional() }),
  z.strictObject({
    op: z.literal("renameColumn"),
    ...onTable,
    from: name,
    to: name,
    strategy: z.enum(["copy"]).optional(),
  }),
  z.strictObject({
    op: z.literal("replaceColumns"),
    ...onTable,
    add: z.array(z.strictObject({ ...columnShape, up: expression })).min(1),
    remove: z.array(z.strictObject({ column: name, down: expression.optional() })).min(1),
  }),
  z.strictObject({ op: z.literal("dropColumn"), ...onColumn, down: expression.optional() }),
]);

export type Change = z.output<typeof changeSchema>;
export type ChangeOf<Op extends Change["op"]> = Extract<Change, { op: Op }>;
