// Indexes, built without blocking writes.

import type { Relation, Task } from "../../plan/step.js";
import type { Index } from "../../postgres/catalog/model.js";
import { inTablespace } from "../../postgres/sql/definitions.js";
import { display, ident, qualified } from "../../postgres/sql/quote.js";
import type { TableDraft } from "../draft/table.js";
import { alter, exclusive, locks, reversible, transaction } from "./tasks.js";

export interface IndexSpec extends Pick<Index, "table" | "name" | "unique" | "shape"> {
  readonly tablespace?: string | null;
  /** What it is called in a step's title. */
  readonly title: string;
  /** The name of its part on a partition. */
  partName(partition: Relation): string;
}

/** An index lives in its table's schema. */
export const indexOn = (table: Relation, name: string): Relation => ({ schema: table.schema, name });

function create(spec: IndexSpec, table: Relation, name: string, mode: "concurrently" | "only"): string {
  const head = mode === "only" ? `${ident(name)} on only` : `concurrently ${ident(name)} on`;
  return `create ${spec.unique ? "unique " : ""}index ${head} ${qualified(table)} ${inTablespace(spec.shape, spec.tablespace)}`;
}

export function dropIndex(table: Relation, name: string): Task {
  const sql = `drop index concurrently if exists ${qualified(indexOn(table, name))}`;
  return { kind: "statement", title: `Drop the index ${name}`, table, sql };
}

function build(spec: IndexSpec, table: Relation, name: string): Task {
  const title = `Build ${spec.title} on ${display(table)}`;
  return {
    kind: "statement",
    title,
    table,
    index: indexOn(table, name),
    sql: create(spec, table, name, "concurrently"),
  };
}

/** The tables that hold the rows of `spec.table`, each with the name of its index. */
export function indexParts(table: TableDraft, spec: IndexSpec): { table: Relation; name: string }[] {
  if (!table.isPartitioned(spec.table)) return [spec];
  const withRows = table.partitionsOf(spec.table).filter(({ holdsRows, foreign }) => holdsRows && !foreign);
  return withRows.map(({ relation }) => ({ table: relation, name: spec.partName(relation) }));
}

/** One index on each table that holds rows, with nothing to tie them together. */
export function buildIndexParts(table: TableDraft, spec: IndexSpec): Task[] {
  return indexParts(table, spec).map((part) => ({
    ...build(spec, part.table, part.name),
    undo: [dropIndex(part.table, part.name)],
  }));
}

/**
 * A partitioned index starts as an empty shell, made early so that each new partition gets its part by itself.
 * The parts of today's partitions are built later, one by one, and attached.
 */
export function buildIndex(table: TableDraft, spec: IndexSpec): { shell: Task[]; parts: Task[] } {
  if (!table.isPartitioned(spec.table)) return { shell: [], parts: buildIndexParts(table, spec) };
  const partitions = table.partitionsOf(spec.table).filter(({ foreign }) => !foreign);
  const nameOn = (relation: Relation): string =>
    qualified(relation) === qualified(spec.table) ? spec.name : spec.partName(relation);
  const index = (relation: Relation): string => qualified(indexOn(relation, nameOn(relation)));
  const attach = ({ parent, relation }: (typeof partitions)[number]): string =>
    `alter index ${index(parent)} attach partition ${index(relation)}`;
  const withRows = partitions.filter(({ holdsRows }) => holdsRows);
  const subpartitioned = partitions.filter(({ holdsRows }) => !holdsRows);
  const title = `Declare ${spec.title} on ${display(spec.table)}`;
  const drop = [spec.table, ...withRows.map(({ relation }) => relation)].map(
    (each) => `drop index if exists ${index(each)}`,
  );
  const shell = transaction(
    title,
    locks("share row exclusive", spec.table),
    [
      create(spec, spec.table, spec.name, "only"),
      ...subpartitioned.flatMap((each) => [create(spec, each.relation, nameOn(each.relation), "only"), attach(each)]),
    ],
    transaction(`Undo: ${title}`, exclusive(spec.table), drop),
  );
  const parts = withRows.flatMap((partition) => [
    build(spec, partition.relation, nameOn(partition.relation)),
    transaction(`Attach ${spec.title} on ${display(partition.relation)}`, exclusive(partition.relation), [
      attach(partition),
    ]),
  ]);
  return { shell: [shell], parts };
}

/** Makes a key of the indexes that `buildIndexParts` built. On a partitioned table it adopts its partitions' keys. */
export function adoptAsKey(
  table: TableDraft,
  spec: IndexSpec,
  kind: "primary key" | "unique",
  columns: string,
): string[] {
  const adopt = indexParts(table, spec).map(({ table: owner, name }) =>
    alter(owner, `add constraint ${ident(name)} ${kind} using index ${ident(name)}`),
  );
  return table.isPartitioned(spec.table)
    ? [...adopt, alter(spec.table, `add constraint ${ident(spec.name)} ${kind} ${columns}`)]
    : adopt;
}

export function addKey(table: TableDraft, spec: IndexSpec, kind: "primary key" | "unique", columns: string): Task[] {
  const drop = alter(spec.table, `drop constraint if exists ${ident(spec.name)}`);
  const title = `Add the constraint ${spec.name} to ${display(spec.table)}`;
  return [
    ...buildIndexParts(table, spec),
    reversible(title, exclusive(spec.table), adoptAsKey(table, spec, kind, columns), [drop]),
  ];
}
