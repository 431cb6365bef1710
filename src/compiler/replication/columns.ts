// What a subscriber's table needs while a plan changes the published one. A subscriber matches columns by name and reads
// their values from text. It stops at a column that it lacks, and leaves one that is not sent to its default.
import type { Change } from "../../plan/change-schema.js";
import { type ColumnType, sameRelation } from "../../postgres/catalog/model.js";
import { ident, idents, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { TableDraft } from "../draft/table.js";
import { typeClause } from "../parts/columns.js";
import { indexOn } from "../parts/indexes.js";
import { alter } from "../parts/tasks.js";
import { INTEGER_LIMITS } from "../retype/conversions.js";
import { ownDefault } from "../retype/shadow.js";
import { targetsOf } from "../sync/rule.js";
import { isLeaving, isLost, ownIndexes, rowKey } from "./obstacles.js";

/** A subscriber's statements, by what they must come before, or after. */
export interface Work {
  readonly beforeUp: string[];
  readonly beforeSwitch: string[];
  readonly beforeContract: string[];
  readonly afterwards: string[];
  readonly onRollback: string[];
}

const TEXTS = ["text", "character varying"];
const NOT_SENT = "'not sent by the publisher'";

/** Whether the new type reads an old value's text as the cast would convert it. */
function readsAlike({ bare: from }: ColumnType, { bare: to }: ColumnType): boolean {
  if (from === to || TEXTS.includes(from) || (from === "json" && to === "jsonb")) return true;
  if (from in INTEGER_LIMITS && (to in INTEGER_LIMITS || ["numeric", "double precision"].includes(to))) return true;
  return TEXTS.includes(to) && (from in INTEGER_LIMITS || ["numeric", "uuid", "json", "jsonb"].includes(from));
}

/** The columns that keep their names through a change of type. */
const retypedIn = ({ columns }: TableDraft): DraftColumn[] =>
  columns.filter(({ shadow, stored }) => shadow?.final === stored);

/** Those of them whose values are spelled differently after the switch. */
export function convertedIn(table: TableDraft, changes: readonly Change[]): DraftColumn[] {
  return retypedIn(table).filter(({ stored, type, shadow }) => {
    if (shadow?.type.finalName) return changes.some(({ op }) => op === "renameEnumValue");
    const hasUp = changes.some(
      (change) =>
        change.op === "changeColumnType" &&
        [table.stored.name, table.final.name].includes(change.table) &&
        change.column === stored &&
        change.up !== undefined,
    );
    return hasUp || (shadow !== undefined && !readsAlike(type, shadow.type));
  });
}

/** The names that are sent only during the plan. As text they take any value. */
function passingNames(table: TableDraft): string[] {
  const names = table.columns.flatMap(({ stored, final }) => [stored, final]);
  return [...new Set(names)].filter((name) => !table.storedAs(name)?.found && isLeaving(table, name));
}

function addColumns(table: TableDraft, converted: readonly DraftColumn[], markers: readonly string[]): string[] {
  const filled = table.rules.flatMap(targetsOf);
  const staying = table.columns.filter(({ found, stored }) => !found && !isLeaving(table, stored));
  return [
    ...staying.map((column) => {
      const { stored, type, default: given } = column;
      // No row is written for a constant default, so none is sent.
      const fallback = given && !given.volatile && !filled.includes(column) ? ` default ${given.sql}` : "";
      return `${ident(stored)} ${typeClause(type.constrained ? { ...type, name: type.base } : type)}${fallback}`;
    }),
    ...passingNames(table).map(
      (name) => `${ident(name)} text${converted.some(({ final }) => final === name) ? ` default ${NOT_SENT}` : ""}`,
    ),
    // Without a key, a row is found by all its values, so those that exist must be marked as they are on the publisher.
    ...markers.map((name) => `${ident(name)} boolean default true`),
  ].map((definition) => alter(table.stored, `add column if not exists ${definition}`));
}

/** The publisher stops enforcing these, or stops sending what they ask for. */
export function loosen(table: TableDraft, converted: readonly DraftColumn[]): string[] {
  const key = rowKey(table);
  const isGone = (name: string): boolean => isLeaving(table, name) || converted.some(({ stored }) => stored === name);
  const checks = table.found.checks.filter(
    (check) =>
      sameRelation(check.table, table.stored) &&
      (check.columns.some(isGone) || !table.checks.some(({ name }) => name === check.name)),
  );
  const indexes = ownIndexes(table).filter(
    (index) => (index.unique || index.constraint) && index !== key && isLost(table, index),
  );
  const optional = table.columns.filter(
    ({ found, stored, notNull, shadow }) =>
      found?.notNull &&
      !found.identity &&
      !key?.columns.includes(stored) &&
      (isLeaving(table, stored) || !(shadow?.notNull ?? notNull)),
  );
  return [
    ...[...checks, ...indexes.filter(({ constraint }) => constraint)].map(({ name }) =>
      alter(table.stored, `drop constraint if exists ${ident(name)}`),
    ),
    ...indexes.flatMap(({ constraint, name }) =>
      constraint ? [] : `drop index if exists ${qualified(indexOn(table.stored, name))}`,
    ),
    ...optional.map(({ stored }) => alter(table.stored, `alter ${ident(stored)} drop not null`)),
  ];
}

/** With REPLICA IDENTITY FULL both keys are sent, so a subscriber can go over to the new one once it is filled. */
function moveKey(table: TableDraft): string[] {
  const old = rowKey(table);
  if (old?.constraint !== "primary key" || !isLost(table, old)) return [];
  const heir = table.indexes.map((each) => each.read()).find(({ constraint }) => constraint === "primary key");
  const columns = heir ? table.keyOf(heir) : [];
  const freed = old.columns.filter((name) => isLeaving(table, name) && !table.storedAs(name)?.found?.identity);
  const isWhole = columns.length > 0 && !columns.some(({ doomed }) => doomed);
  const actions = [
    `drop constraint ${ident(old.name)}`,
    ...(isWhole ? [`add primary key (${idents(columns.map(({ final }) => final))})`] : []),
  ];
  return [actions.join(", "), ...freed.map((name) => `alter ${ident(name)} drop not null`)].map((action) =>
    alter(table.stored, action),
  );
}

export function columnWork(table: TableDraft, converted: readonly DraftColumn[], markers: readonly string[]): Work {
  const change = (column: DraftColumn, ...actions: readonly string[]): string =>
    alter(table.stored, actions.map((action) => `alter ${ident(column.stored)} ${action}`).join(", "));
  const retype = (column: DraftColumn, heir: DraftColumn, value: string): string => {
    const type = heir.type.finalName ?? heir.type.name;
    const conversion = `type ${typeClause({ ...heir.type, name: type })} using (${value})::${type}`;
    const fallback = ownDefault(heir);
    if (column.found?.sequence) return change(column, conversion);
    return change(column, "drop default", conversion, ...(fallback ? [`set default ${fallback.sql}`] : []));
  };
  const inPlace = table.columns.filter(({ found, type, shadow }) => found && !shadow && type.name !== found.type.name);
  const alike = retypedIn(table).filter((column) => !converted.includes(column) && !column.shadow?.type.finalName);
  const leaving = table.columns.filter(({ found, stored }) => found && isLeaving(table, stored));
  const renamed = leaving.filter(({ copy }) => copy);
  return {
    beforeUp: [
      ...addColumns(table, converted, markers),
      ...inPlace.map((column) => change(column, `type ${typeClause(column.type)}`)),
    ],
    beforeSwitch: [
      ...moveKey(table),
      ...alike.map((column) => retype(column, column.shadow ?? column, ident(column.stored))),
      ...converted.map((column) => change(column, "drop default", "type text")),
    ],
    // A row that was last sent before the switch has its new value in the shadow.
    beforeContract: converted.map((column) => {
      const { stored, final, shadow = column } = column;
      const value = `case when ${ident(final)} = ${NOT_SENT} then ${ident(shadow.stored)} else ${ident(stored)} end`;
      return retype(column, shadow, value);
    }),
    afterwards: [
      ...[...leaving.map(({ stored }) => stored), ...passingNames(table), ...markers].map(
        (name) => `drop column if exists ${ident(name)}`,
      ),
      ...renamed.flatMap(({ final, notNull }) => (notNull ? `alter ${ident(final)} set not null` : [])),
    ].map((action) => alter(table.stored, action)),
    // Since the switch, nothing has been sent under the old name.
    onRollback: renamed.map(({ stored, final }) => {
      const [old, sent] = [ident(stored), ident(final)];
      return `update ${qualified(table.stored)} set ${old} = ${sent} where ${old}::text is distinct from ${sent}::text`;
    }),
  };
}
