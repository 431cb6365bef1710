// New unique keys and foreign keys.

import { refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import type { Relation } from "../../plan/step.js";
import { type ForeignKey, type Index, sameRelation } from "../../postgres/catalog/model.js";
import { defaultName } from "../../postgres/sql/names.js";
import { ident, idents, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { addForeignKey } from "./constraints.js";
import { addKey, indexOn } from "./indexes.js";

const stored = (columns: readonly DraftColumn[]): string[] => columns.map((column) => column.stored);

export function hasConstraint(table: TableDraft, name: string): boolean {
  const keys = table.indexes.filter((index) => index.read().constraint);
  return [...keys, ...table.checks, ...table.foreignKeys].some(
    (each) => each.name === name && sameRelation(each.read().table, table.stored),
  );
}

export function nameLikePostgres(
  draft: Draft,
  table: TableDraft,
  owner: Relation,
  columns: readonly string[],
  label: string,
): string {
  return defaultName(
    owner.name,
    columns,
    label,
    (name) => hasConstraint(table, name) || draft.isTaken(indexOn(owner, name)),
  );
}

export const PLAIN_INDEX = {
  plain: true,
  constraint: null,
  comment: null,
  constraintComment: null,
  deferrable: false,
  replicaIdentity: false,
  clustered: false,
  tablespace: null,
  parts: [],
} as const;

export function requirePartitionKey(table: TableDraft, name: string, columns: readonly DraftColumn[]): void {
  const missing = table.found.partitionKey.filter((key) => !stored(columns).includes(key));
  if (missing.length === 0) return;
  throw refusal(
    `Cannot make ${name} unique: ${table.label} is partitioned by ${missing.join(", ")}, and PostgreSQL needs that in every unique key.`,
    "Add it to the key.",
  );
}

export function addUniqueKey(
  draft: Draft,
  table: TableDraft,
  kind: "primary key" | "unique",
  columns: readonly DraftColumn[],
  given?: string,
): void {
  const [names, label] = kind === "unique" ? [columns.map((column) => column.final), "key"] : [[], "pkey"];
  const name = given ?? nameLikePostgres(draft, table, table.final, names, label);
  requirePartitionKey(table, name, columns);
  draft.claim(indexOn(table.stored, name));
  draft.uses(table, ...columns);
  const list = (): string => `(${idents(stored(columns))})`;
  const read = (): Index => {
    return {
      ...PLAIN_INDEX,
      table: table.stored,
      name,
      columns: stored(columns),
      unique: true,
      shape: `using btree ${list()}`,
      constraint: kind,
    };
  };
  table.indexes.push({ name, read });
  draft.probes.push({
    table,
    subject: `The key ${name}`,
    sql: (standIn) => `create unique index on ${qualified(standIn)} ${list()}`,
  });
  draft.add("build", () =>
    addKey(table, { ...read(), title: `the index ${name}`, naming: { columns: names } }, kind, list()),
  );
}

const TIMINGS = { "initially immediate": "deferrable", "initially deferred": "deferrable initially deferred" } as const;

export interface Reference {
  readonly name?: string | undefined;
  readonly target: { readonly schema?: string | undefined; readonly table: string };
  /** The target's primary key, if left out. */
  readonly targetColumns?: readonly string[] | undefined;
  readonly onDelete?: string | undefined;
  readonly onUpdate?: string | undefined;
  readonly deferrable?: keyof typeof TIMINGS | undefined;
}

export function addReference(
  draft: Draft,
  table: TableDraft,
  columns: readonly DraftColumn[],
  reference: Reference,
): void {
  const target = draft.table(reference.target);
  const names = columns.map((column) => column.final);
  const name = reference.name ?? nameLikePostgres(draft, table, table.final, names, "fkey");
  const keys = target.indexes
    .map((index) => index.read())
    .filter((index) => index.unique && index.plain && !index.deferrable);
  const keyColumns = (index: Index): DraftColumn[] => target.keyOf(index);
  const primary = keys.find((index) => index.constraint === "primary key");
  const wanted = reference.targetColumns?.map((each) => target.column(each)) ?? (primary ? keyColumns(primary) : []);
  const index = keys.find(
    (each) => keyColumns(each).length === wanted.length && keyColumns(each).every((column) => wanted.includes(column)),
  );
  if (!index || wanted.length !== columns.length) {
    throw refusal(
      `Cannot add the foreign key ${name}: ${target.label} has no primary or unique key that matches ${names.join(", ")}.`,
      "Name the referenced columns, or add that key first.",
    );
  }
  draft.uses(table, ...columns);
  draft.uses(target, ...wanted);
  const read = (): ForeignKey => ({
    table: table.stored,
    name,
    columns: stored(columns),
    comment: null,
    target: target.stored,
    targetColumns: stored(wanted),
    targetIndex: index.name,
    matchFull: false,
    onUpdate: reference.onUpdate ?? "no action",
    onDelete: reference.onDelete ?? "no action",
    onDeleteColumns: [],
    timing: reference.deferrable ? TIMINGS[reference.deferrable] : "",
    validated: true,
  });
  for (const each of new Set([table, target])) each.foreignKeys.push({ name, read });
  draft.probes.push({
    table,
    subject: `The foreign key ${name}`,
    sql: (
      standIn,
    ) => `create temp table bellows_target (${wanted.map((column, at) => `c${at} ${column.type.name}`).join(", ")},
        primary key (${wanted.map((_, at) => `c${at}`).join(", ")}));
      alter table ${qualified(standIn)} add constraint ${ident(name)} foreign key (${idents(stored(columns))}) references pg_temp.bellows_target;
      alter table ${qualified(standIn)} drop constraint ${ident(name)}; drop table pg_temp.bellows_target`,
  });
  draft.add("link", () => addForeignKey(read(), `the foreign key ${name}`, table.isPartitioned(table.stored)));
}

/** The `unique` and `references` of a new column. */
export function addColumnKeys(
  draft: Draft,
  table: TableDraft,
  column: DraftColumn,
  { unique, references }: Pick<ChangeOf<"addColumn">, "unique" | "references">,
): void {
  if (unique) addUniqueKey(draft, table, "unique", [column]);
  if (!references) return;
  const targetColumns = references.column === undefined ? undefined : [references.column];
  addReference(draft, table, [column], { target: references, targetColumns, onDelete: references.onDelete });
}
