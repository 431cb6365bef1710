// Indexes, built without blocking writes.

import type { Relation, Task } from "../../plan/step.js";
import type { Index } from "../../postgres/catalog/model.js";
import { inTablespace } from "../../postgres/sql/definitions.js";
import { digest } from "../../postgres/sql/names.js";
import { nameParts, type PartNaming } from "../../postgres/sql/part-names.js";
import {
  dropLooseParts,
  joinParts,
  missingParts,
  type PartedIndex,
  partsAsKeys,
} from "../../postgres/sql/partition-parts.js";
import { display, ident, qualified } from "../../postgres/sql/quote.js";
import type { TableDraft } from "../draft/table.js";
import { afterParts, alter, exclusive, reversible, transaction } from "./tasks.js";

export type KeyKind = "primary key" | "unique";

export interface IndexSpec extends Pick<Index, "table" | "name" | "unique" | "shape">, Pick<PartedIndex, "formerly"> {
  readonly tablespace?: string | null;
  /** What it is called in a step's title. */
  readonly title: string;
  /** How its parts on partitions are named in the end. Without it they keep names of ours. */
  readonly naming?: Omit<PartNaming, "label"> | undefined;
}

/** An index lives in its table's schema. */
export const indexOn = (table: Relation, name: string): Relation => ({ schema: table.schema, name });

export const labelOf = (kind: Index["constraint"]): PartNaming["label"] =>
  kind === "primary key" ? "pkey" : kind ? "key" : "idx";

/** The name and the title of an index's twin in the given role. */
export function twinOf(
  table: TableDraft,
  role: string,
  { name }: Index,
): Pick<IndexSpec, "name" | "title" | "formerly"> {
  const twin = table.scaffold(role, name);
  const formerly = { prefix: twin.slice(0, -digest().length), scope: [role, name, table.tag] };
  return { name: twin, title: `a twin of the index ${name}`, formerly };
}

export function parted(table: TableDraft, spec: IndexSpec): PartedIndex {
  return { ...spec, id: digest(table.tag, spec.name), shape: inTablespace(spec.shape, spec.tablespace) };
}

export function dropIndex(table: Relation, name: string): Task {
  const sql = `drop index concurrently if exists ${qualified(indexOn(table, name))}`;
  return { kind: "statement", title: `Drop the index ${name}`, table, sql };
}

/** One index on each table that holds rows, with nothing to tie them together. */
export function buildIndexParts(table: TableDraft, spec: IndexSpec): Task {
  const { table: on, name } = spec;
  const index = parted(table, spec);
  const create = `create ${spec.unique ? "unique " : ""}index concurrently`;
  if (!table.isPartitioned(on)) {
    const sql = `${create} ${ident(name)} on ${qualified(on)} ${index.shape}`;
    const title = `Build ${spec.title} on ${display(on)}`;
    return { kind: "statement", title, table: on, index: indexOn(on, name), sql, undo: [dropIndex(on, name)] };
  }
  const title = `Build ${spec.title} on each partition of ${display(on)}`;
  return {
    kind: "statement",
    title,
    table: on,
    sql: `${create} on /* each partition of */ ${qualified(on)} ${index.shape}`,
    partwise: [missingParts(index)],
    undo: [transaction(`Undo: ${title}`, exclusive(on), [dropLooseParts(index)])],
  };
}

/** Once a partitioned index stands, each new partition gets its part by itself. */
export function buildIndex(table: TableDraft, spec: IndexSpec): Task[] {
  const build = buildIndexParts(table, spec);
  if (!table.isPartitioned(spec.table)) return [build];
  const index = indexOn(spec.table, spec.name);
  const join = reversible(
    `Attach the parts of ${spec.title} on ${display(spec.table)}`,
    exclusive(spec.table),
    [...joinParts(parted(table, spec)), ...(spec.naming ? [nameParts(index, { ...spec.naming, label: "idx" })] : [])],
    [`drop index if exists ${qualified(index)}`],
  );
  return [build, afterParts(join, [build])];
}

/** Makes the key `name` of what `buildIndexParts` built. `clause` defines it, for a partitioned table. */
export function adoptAsKey(table: TableDraft, spec: IndexSpec, name: string, kind: KeyKind, clause: string): string[] {
  const add = (definition: string): string => alter(spec.table, `add constraint ${ident(name)} ${definition}`);
  if (!table.isPartitioned(spec.table)) return [add(`${kind} using index ${ident(spec.name)}`)];
  return [
    partsAsKeys(parted(table, spec), kind),
    add(clause),
    nameParts(indexOn(spec.table, name), { ...spec.naming, label: labelOf(kind) }),
  ];
}

export function addKey(table: TableDraft, spec: IndexSpec, kind: KeyKind, columns: string): Task[] {
  const drop = alter(spec.table, `drop constraint if exists ${ident(spec.name)}`);
  const title = `Add the constraint ${spec.name} to ${display(spec.table)}`;
  const build = buildIndexParts(table, spec);
  const adopt = adoptAsKey(table, spec, spec.name, kind, `${kind} ${columns}`);
  return [build, afterParts(reversible(title, exclusive(spec.table), adopt, [drop]), [build])];
}
