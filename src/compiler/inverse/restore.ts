// Tasks that bring back what the catalog had. They use the names from before the plan.

import type { Relation, Task } from "../../plan/step.js";
import {
  type Attachment,
  type Column,
  type Enum,
  type Index,
  type Sequence,
  sameRelation,
  type Table,
} from "../../postgres/catalog/model.js";
import { keyColumns } from "../../postgres/sql/definitions.js";
import { closeRelations } from "../../postgres/sql/private.js";
import { display, ident, idents, literal, qualified } from "../../postgres/sql/quote.js";
import type { TableDraft } from "../draft/table.js";
import { typeClause } from "../parts/columns.js";
import { addCheck, addForeignKey } from "../parts/constraints.js";
import { addKey, buildIndex, indexOn } from "../parts/indexes.js";
import { nameNotNull } from "../parts/not-null.js";
import { alter, comment, exclusive, grant, reversible, transaction } from "../parts/tasks.js";
import type { Archive } from "./archive.js";

/** Foreign keys come apart, since they need the unique indexes of other tables. */
export interface Restoration {
  readonly tasks: Task[];
  readonly links: Task[];
  /** What cannot be built without blocking the application. */
  readonly obstacles: string[];
}

function annotate(table: Relation, name: string, sql: readonly string[]): Task[] {
  return sql.length > 0 ? [transaction(`Restore the details of ${name}`, exclusive(table), sql)] : [];
}

function constraintComment({ table, name }: Attachment, text: string | null): string[] {
  return comment(`constraint ${ident(name)} on ${qualified(table)}`, text);
}

function restoreIndex(table: TableDraft, index: Index): Task[] {
  const { name, constraint } = index;
  const spec = { ...index, title: `the index ${name}`, naming: { known: index.parts } };
  const isKey = constraint === "primary key" || constraint === "unique";
  return [
    ...(isKey ? addKey(table, spec, constraint, `(${idents(keyColumns(index.shape))})`) : buildIndex(table, spec)),
    ...annotate(index.table, name, [
      ...comment(`index ${qualified(indexOn(index.table, name))}`, index.comment),
      ...constraintComment(index, index.constraintComment),
      ...(index.replicaIdentity ? [alter(index.table, `replica identity using index ${ident(name)}`)] : []),
      ...(index.clustered ? [alter(index.table, `cluster on ${ident(name)}`)] : []),
    ]),
  ];
}

export function restoreAttachments(table: TableDraft, isLost: (each: Attachment) => boolean): Restoration {
  const { found } = table;
  const indexes = found.indexes.filter(isLost);
  const noted = (each: Attachment): Task[] => annotate(each.table, each.name, constraintComment(each, each.comment));
  return {
    obstacles: indexes
      .filter(({ constraint, deferrable }) => constraint === "exclude" || deferrable)
      .map(({ name }) => `the exclusion or deferrable constraint ${name} cannot be built again online`),
    tasks: [
      ...indexes.flatMap((index) => restoreIndex(table, index)),
      ...found.checks
        .filter(isLost)
        .flatMap((check) => [...addCheck({ ...check, title: `the check ${check.name}` }), ...noted(check)]),
      ...found.statistics.filter(isLost).map((each) => {
        const sql = [each.definition, ...comment(`statistics ${qualified(each)}`, each.comment)];
        return reversible(`Restore the statistics ${each.name}`, [], sql, [`drop statistics ${qualified(each)}`]);
      }),
    ],
    links: found.foreignKeys
      .filter((key) => table.includes(key.table) && isLost(key))
      .flatMap((key) => [
        ...addForeignKey(key, `the foreign key ${key.name}`, table.isPartitioned(key.table)),
        ...noted(key),
      ]),
  };
}

function columnDetails(table: Relation, column: Column): string[] {
  const set = (what: string): string[] => [alter(table, `alter ${ident(column.name)} set ${what}`)];
  return [
    ...nameNotNull(table, column.name, column.notNullRule),
    ...comment(`column ${qualified(table)}.${ident(column.name)}`, column.comment),
    ...grant(qualified(table), column.grants, column.name),
    ...(column.statistics === null ? [] : set(`statistics ${column.statistics}`)),
    ...(column.options.length > 0 ? set(`(${column.options.join(", ")})`) : []),
  ];
}

export function restoreColumnDetails(table: Relation, column: Column): Task[] {
  return annotate(table, `${display(table)}.${column.name}`, columnDetails(table, column));
}

function sequenceOptions({ start, increment, min, max, cache, cycle }: Sequence): string {
  return `start ${start} increment ${increment} minvalue ${min} maxvalue ${max} cache ${cache}${cycle ? " cycle" : ""}`;
}

function columnClause({ name, type, notNull, default: fallback, identity, sequence }: Column): string {
  const value =
    identity && sequence
      ? ` generated ${identity} as identity (sequence name ${qualified(sequence.relation)} ${sequenceOptions(sequence)})`
      : fallback === null
        ? ""
        : ` default ${fallback}`;
  return `${ident(name)} ${typeClause(type)}${value}${notNull ? " not null" : ""}`;
}

/** The sequence goes on after both its own last value and the restored rows. */
function sequenceDetails(table: Table, { name, identity }: Column, sequence: Sequence): string[] {
  const target = qualified(sequence.relation);
  const [pickOf, furthest] = sequence.increment.startsWith("-") ? ["least", "min"] : ["greatest", "max"];
  const owning = [`owner to ${ident(table.owner)}`, `owned by ${qualified(table.relation)}.${ident(name)}`];
  return [
    ...(identity ? [] : owning.map((action) => `alter sequence ${target} ${action}`)),
    `select setval(${literal(target)}, reached) from (select ${pickOf}(${furthest}(${ident(name)})::bigint, ${sequence.last ?? "null"}::bigint) as reached
  from ${qualified(table.relation)}) rows where reached between ${sequence.min} and ${sequence.max}`,
    closeRelations(target),
    ...grant(`sequence ${target}`, sequence.grants),
    ...comment(`sequence ${target}`, sequence.comment),
  ];
}

const TRIGGER_MODES = { O: "enable", D: "disable", R: "enable replica", A: "enable always" } as const;

/** Nobody sees the table until it has its rows, its grants and its policies. */
export function restoreTable(table: Table, archive: Archive | undefined): Task {
  const { relation, columns } = table;
  const [target, names] = [qualified(relation), idents(columns.map(({ name }) => name))];
  const sql = [
    ...columns.flatMap(({ sequence, identity }) =>
      sequence && !identity
        ? [`create sequence ${qualified(sequence.relation)} as ${sequence.type} ${sequenceOptions(sequence)}`]
        : [],
    ),
    `create table ${target} (${columns.map(columnClause).join(", ")})`,
    // It gets back the grants that it had, and none that default privileges would add.
    closeRelations(target),
    ...(archive
      ? [`insert into ${target} (${names}) overriding system value select ${names} from ${qualified(archive.copy)}`]
      : []),
    alter(relation, `owner to ${ident(table.owner)}`),
    ...columns.flatMap((column) => (column.sequence ? sequenceDetails(table, column, column.sequence) : [])),
    ...columns.flatMap((column) => columnDetails(relation, column)),
    ...comment(`table ${target}`, table.comment),
    ...grant(target, table.grants),
    ...(table.rowSecurity ? [alter(relation, "enable row level security")] : []),
    ...(table.rowsHidden ? [alter(relation, "force row level security")] : []),
    ...table.policies.flatMap((policy) => [
      `create policy ${ident(policy.name)} on ${target} ${policy.definition}`,
      ...comment(`policy ${ident(policy.name)} on ${target}`, policy.comment),
    ]),
    ...table.triggers
      .filter((trigger) => sameRelation(trigger.table, relation))
      .flatMap((trigger) => [
        trigger.definition,
        alter(relation, `${TRIGGER_MODES[trigger.enabled]} trigger ${ident(trigger.name)}`),
        ...comment(`trigger ${ident(trigger.name)} on ${target}`, trigger.comment),
      ]),
  ];
  return reversible(`Bring back the table ${display(relation)}`, exclusive(relation), sql, [`drop table ${target}`]);
}

export function restoreEnum({ relation, labels, owner, grants, comment: text }: Enum): Task {
  const type = `type ${qualified(relation)}`;
  const sql = [
    `create ${type} as enum (${labels.map(literal).join(", ")})`,
    `alter ${type} owner to ${ident(owner)}`,
    ...grant(type, grants),
    ...comment(type, text),
  ];
  return reversible(`Bring back the enum ${display(relation)}`, [], sql, [`drop ${type}`]);
}
