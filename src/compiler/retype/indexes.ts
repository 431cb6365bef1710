// An index or a key on a retyped column moves to a twin that was built beforehand.

import type { Relation, Task } from "../../plan/step.js";
import type { Index } from "../../postgres/catalog/model.js";
import { keyClause, renameInIndex } from "../../postgres/sql/definitions.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { TableDraft } from "../draft/table.js";
import { buildIndex, buildIndexParts, type IndexSpec, indexOn, indexParts } from "../parts/indexes.js";
import { partName } from "../parts/keys.js";
import { alter, comment } from "../parts/tasks.js";
import type { Move, Side } from "./side.js";

export function heirShape(side: Side, index: Index): string {
  return side.respell(
    index.table,
    renameInIndex(index.shape, (name) => side.column(index.table, name)),
  );
}

/** Tasks were written for the table's first name. */
function under(side: Side, table: TableDraft): TableDraft {
  if (!side.back) return table;
  const partitions = table.found.partitions.map((each) => ({ ...each, parent: side.table(each.parent) }));
  return Object.assign(Object.create(table), { stored: table.final, found: { ...table.found, partitions } });
}

export function moveIndex(side: Side, table: TableDraft, index: Index): Move & { readonly shell: readonly Task[] } {
  const twin: IndexSpec = {
    table: index.table,
    name: table.scaffold("heir", index.name),
    title: `a twin of the index ${index.name}`,
    unique: index.unique,
    shape: heirShape(side, index),
    tablespace: index.tablespace,
    partName: (partition) => table.scaffold("heir", index.name, partition.schema, partition.name),
  };
  const building = { ...twin, table: side.table(index.table) };
  const own = qualified(indexOn(index.table, index.name));
  const name = ident(index.name);
  const marks = [
    ...comment(`index ${own}`, index.comment),
    ...(index.replicaIdentity ? [alter(index.table, `replica identity using index ${name}`)] : []),
    ...(index.clustered ? [alter(index.table, `cluster on ${name}`)] : []),
  ];
  const rename = (on: Relation, from: string, to: string): string =>
    `alter index if exists ${qualified(indexOn(on, from))} rename to ${ident(to)}`;

  if (!index.constraint) {
    const { shell, parts } = buildIndex(under(side, table), building);
    const renames = index.parts.map((part) => rename(part.table, twin.partName(part.table), part.name));
    const attach = [rename(index.table, twin.name, index.name), ...renames, ...marks];
    return { shell, build: parts, detach: [`drop index if exists ${own}`], attach };
  }
  const partitioned = table.isPartitioned(index.table);
  const adopt = indexParts(table, twin).map((built) => {
    const wanted = partitioned ? partName(index, built.table) : index.name;
    return alter(built.table, `add constraint ${ident(wanted)} ${index.constraint} using index ${ident(built.name)}`);
  });
  return {
    shell: [],
    build: buildIndexParts(under(side, table), building),
    detach: [alter(index.table, `drop constraint if exists ${name}`)],
    attach: [
      ...adopt,
      // A partitioned table cannot adopt an index, but it does adopt its partitions' keys.
      ...(partitioned
        ? [alter(index.table, `add constraint ${name} ${keyClause(index.constraint, index.shape)}`)]
        : []),
      ...comment(`constraint ${name} on ${qualified(index.table)}`, index.constraintComment),
      ...marks,
    ],
  };
}
