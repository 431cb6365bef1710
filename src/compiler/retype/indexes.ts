// An index or a key on a retyped column moves to a twin that was built beforehand.

import type { Index } from "../../postgres/catalog/model.js";
import { keyClause, renameInIndex } from "../../postgres/sql/definitions.js";
import { nameParts, notePartNames } from "../../postgres/sql/part-names.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { TableDraft } from "../draft/table.js";
import { adoptAsKey, buildIndex, buildIndexParts, type IndexSpec, indexOn, twinOf } from "../parts/indexes.js";
import { alter, comment } from "../parts/tasks.js";
import type { Move, Side } from "./side.js";

export function heirShape(side: Side, index: Index): string {
  return side.respell(
    index.table,
    renameInIndex(index.shape, (name) => side.column(index.table, name)),
  );
}

export function moveIndex(side: Side, table: TableDraft, index: Index): Move {
  const twin: IndexSpec = {
    ...twinOf(table, "heir", index),
    table: index.table,
    unique: index.unique,
    shape: heirShape(side, index),
    tablespace: index.tablespace,
  };
  const building = { ...twin, table: side.table(index.table) };
  const relation = indexOn(index.table, index.name);
  const own = qualified(relation);
  const name = ident(index.name);
  const marks = [
    ...comment(`index ${own}`, index.comment),
    ...(index.replicaIdentity ? [alter(index.table, `replica identity using index ${name}`)] : []),
    ...(index.clustered ? [alter(index.table, `cluster on ${name}`)] : []),
  ];
  const isPartitioned = table.isPartitioned(index.table);
  const note = isPartitioned ? [notePartNames(relation)] : [];
  if (index.constraint !== "primary key" && index.constraint !== "unique") {
    return {
      build: buildIndex(table, building),
      detach: [...note, `drop index if exists ${own}`],
      attach: [
        `alter index if exists ${qualified(indexOn(index.table, twin.name))} rename to ${name}`,
        ...(isPartitioned ? [nameParts(relation, { label: "idx" })] : []),
        ...marks,
      ],
    };
  }
  return {
    build: [buildIndexParts(table, building)],
    detach: [...note, alter(index.table, `drop constraint if exists ${name}`)],
    attach: [
      ...adoptAsKey(table, twin, index.name, index.constraint, keyClause(index.constraint, index.shape)),
      ...comment(`constraint ${name} on ${qualified(index.table)}`, index.constraintComment),
      ...marks,
    ],
  };
}
