// The JSON Schema for editors. `npm run schema` writes it to plan.schema.json.
import { z } from "zod";
import type { Change } from "../../plan/change-schema.js";
import { type Plan, planSchema } from "../../plan/schema.js";

const OPS: Readonly<Record<Change["op"], string>> = {
  addColumn: "Adds a column, and can fill it from the rest of its row.",
  renameColumn: "Renames a column, while both names work.",
  replaceColumns: "Splits, merges or re-encodes columns, while the old and the new are kept in step.",
  dropColumn: "Hides a column at switch-reads, and drops it at contract.",
  changeColumnType: "Changes a column's type, without a rewrite under a lock.",
  setNotNull: "Makes a column required.",
  dropNotNull: "Lets a column be null.",
  setDefault: "Sets a column's default, or drops it with null.",
  backfill: "Rewrites rows in batches, each row once.",
  deleteRows: "Deletes rows in batches.",
  createTable: "Creates a table.",
  renameTable: "Renames a table, while both names work.",
  dropTable: "Hides a table at switch-reads, and drops it at contract.",
  createIndex: "Builds an index without blocking writes.",
  dropIndex: "Drops an index without blocking queries.",
  addConstraint: "Adds a constraint. Give one of check, unique, primaryKey and foreignKey.",
  dropConstraint: "Drops a constraint.",
  createEnum: "Creates an enum type.",
  addEnumValue: "Adds a value to an enum.",
  renameEnumValue: "Renames a value of an enum.",
  setEnumValues: "Gives an enum exactly these values, in this order.",
  dropEnum: "Drops an enum type.",
  sql: "Runs your own SQL under the lock guard.",
};

const PLAN_FIELDS: Readonly<Record<keyof Plan, string>> = {
  $schema: "Where editors find this schema. Bellows ignores it.",
  description: "What the plan is for.",
  changes: "What to change, in order. It cannot be edited once the plan has started.",
  schemas: "The schemas to run in: a list of names, or a query. A change with its own `schema` runs once.",
  fanOut: "Which of the schemas go first, and how many are worked on at once.",
  dualWrite: 'Who keeps both shapes in step: "trigger" (the default) or the "app".',
  app: 'The shape that the code in this checkout uses. The deploy hooks read it. Defaults to "old".',
  backfill: "Limits for the work on rows, and whether your triggers see it.",
  gates: "For each gate, what must hold before it can be approved.",
  verify: "Named SQL assertions that must be true before switch-reads.",
  after: "Plans that must finish first.",
  when: "An SQL condition. If it is false, the plan is skipped.",
  repeat: "Says why the plan is meant to run, although an earlier one has the same changes.",
  archive: "Keeps a copy of the data that the plan drops or deletes.",
};

const FIELDS: Readonly<Record<string, string>> = {
  ...PLAN_FIELDS,
  schema: "The schema. Defaults to the search path.",
  table: "The table's name, case-sensitive and without quotes.",
  column: "The column's name, case-sensitive and without quotes.",
  columns: "The columns, in order.",
  name: "Its name, case-sensitive and without quotes.",
  from: "The name now or, in a backfill, the other tables that it reads.",
  to: "The new name.",
  type: "An SQL type, such as text or numeric(10, 2).",
  nullable: "False makes the column NOT NULL. Defaults to true.",
  default: "An SQL expression. Text needs its single quotes.",
  up: "SQL for the way forward: the new value from the old row or, in an sql change, the statements.",
  down: "SQL for the way back: the old value from the new row or, in an sql change, the statements that undo it.",
  fill: "An SQL expression for the rows in which the column is null.",
  where: "An SQL condition on the row.",
  set: "The SQL for each column to write.",
  add: "The new columns.",
  remove: "The columns that they replace.",
  strategy: '"copy" (the default) keeps a second column in step. "alias" offers both names through a view.',
  unique: "No two rows may hold the same values.",
  primaryKey: "The columns of the primary key.",
  foreignKey: "The columns that refer to another table.",
  references: "What the foreign key refers to.",
  onDelete: "What happens to this row when the one that it refers to is deleted.",
  onUpdate: "What happens to this row when the key that it refers to changes.",
  check: "An SQL condition that every row must meet.",
  identity: "Numbers the rows from a sequence.",
  timestamps: 'Adds created_at and updated_at or, with "camelCase", createdAt and updatedAt.',
  using: "The index method, such as gin. Defaults to btree.",
  include: "Columns that the index holds besides its key.",
  values: "The enum's values, in order.",
  value: "The value to add.",
  ifExists: "Leaves the change out if its object is not there when the plan starts.",
  ifNotExists: "Leaves the change out if its object is there when the plan starts.",
  hide: "False leaves the column under its own name until contract. Defaults to true.",
  keepIndexes: "False drops the column's indexes and constraints, as dropping and adding it would.",
  keepSequence: "Leaves a serial sequence at its present type, as plain DDL does.",
  renumber: "Adds a number to the name if it is taken, as PostgreSQL does.",
  phase: "The phase in which the SQL runs.",
  allow: "The hazards that you accept.",
  triggers:
    '"skip" (the default) fills new columns without firing your triggers. "fire" runs them as a plain UPDATE does.',
  batchSize: "Rows in a batch. Without it, the size adapts.",
  concurrency: "How many batches, or in `fanOut` how many schemas, are worked on at once.",
  query: "A SELECT of one column that holds schema names.",
  canary: "The schemas that must reach each gate before the rest start: a number, or their names.",
  maxRowsPerSecond: "The most rows to write in a second, for the whole plan.",
  maxReplicaLag: 'Holds back while a replica is further behind than this, such as "10s".',
  probe: "Your own SQL check of the database's health.",
  soak: 'How long the plan must have waited at this gate, such as "10m".',
  checks: "SQL conditions that must be true.",
  quietFor: 'How long the old shape must have lain unused, such as "1h".',
  auto: "Passes the gate by itself once its conditions hold.",
};

function describe(node: z.core.JSONSchema.BaseSchema): void {
  const { properties = {} } = node;
  // Data cannot hold a function.
  delete properties.transform;
  const op = typeof properties.op === "object" ? (properties.op.const as Change["op"]) : undefined;
  if (op) Object.assign(node, { title: op, description: OPS[op] });
  for (const [key, property] of Object.entries(properties)) {
    const description = key === "op" && op ? OPS[op] : FIELDS[key];
    if (description && typeof property === "object") properties[key] = { description, ...property };
  }
}

/** The schema of a JSON or YAML plan. Some rules, such as the length of a name, are checked only on loading. */
export function planJsonSchema(): z.core.JSONSchema.BaseSchema {
  const generated = z.toJSONSchema(planSchema, { io: "input", target: "draft-7", unrepresentable: "any" });
  const schema = { title: "Bellows plan", description: "A change to a live PostgreSQL schema.", ...generated };
  // The reviver meets every node, each as a copy of its own.
  return JSON.parse(JSON.stringify(schema), (_key, node) => {
    if (node?.type === "object") describe(node);
    return node;
  });
}
