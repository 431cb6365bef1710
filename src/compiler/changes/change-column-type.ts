import { BellowsError, refusal } from "../../errors.js";
import type { ChangeOf } from "../../plan/change-schema.js";
import type { Task } from "../../plan/step.js";
import type { ColumnType } from "../../postgres/catalog/model.js";
import { nameOf, scan } from "../../postgres/sql/parser.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import { defaultFor, derive, scopeOf } from "../draft/formula.js";
import type { TableDraft } from "../draft/table.js";
import { nestedPlan } from "../finish/all.js";
import { columnTable } from "../parts/guards.js";
import { serialType } from "../parts/serial.js";
import { advise } from "../retype/advice.js";
import { castBetween, needsNoRewrite } from "../retype/conversions.js";
import { requireRetypable } from "../retype/dependents.js";
import { rebuiltUnderLock, retypeInPlace } from "../retype/in-place.js";
import { markCast } from "../retype/plain-cast.js";
import { addShadow } from "../retype/shadow.js";
import { setDefault } from "./set-default.js";

type Conversion = Pick<ChangeOf<"changeColumnType">, "up" | "down" | "default">;

export function changeColumnType(draft: Draft, change: ChangeOf<"changeColumnType">): void {
  const table = columnTable(draft, change);
  const column = table.column(change.column);
  const label = `${table.label}.${change.column}`;
  if (!column.found || column.type !== column.found.type) {
    throw refusal(`An earlier change in the plan gives ${label} its type.`, "Give it the right type there.");
  }
  if (serialType(change.type))
    throw refusal(
      `\`${change.type}\` is no type that ${label} can change to.`,
      "Name the integer type. Its sequence comes along.",
    );
  column.keepsSequence = change.keepSequence ?? false;
  const type = withCollation(draft.type(change.type), change.type, column.type);
  const unchanged =
    change.up === undefined && type.name === column.type.name && type.collation === column.type.collation;
  if (!unchanged) {
    requireRetypable(draft, table, column);
    const fits = change.up === undefined && needsNoRewrite(column.type, type);
    const rebuilt = fits && rebuiltUnderLock(table, column);
    if (rebuilt)
      draft.warnings.add(`${label} is copied, since a change in place would rebuild ${rebuilt} under a lock.`);
    if (!fits || rebuilt) {
      convert(draft, table, column, type, change);
      return;
    }
    retypeInPlace(draft, table, column, type, narrowAgain(draft, table, column, type));
  }
  if (change.default !== undefined) setDefault(draft, { ...change, op: "setDefault", default: change.default });
}

/** A column keeps its collation unless the plan names another. */
function withCollation(type: ColumnType, spelling: string, old: ColumnType): ColumnType {
  const named = scan(spelling).some((token) => token.kind === "word" && nameOf(token) === "collate");
  return named || !type.collatable ? type : { ...type, collation: type.collation ?? old.collation };
}

function convert(draft: Draft, table: TableDraft, column: DraftColumn, type: ColumnType, given: Conversion): void {
  const name = ident(column.name ?? column.stored);
  const before = scopeOf(table);
  const shadow = addShadow(draft, table, column, type);
  // A cast to the bare type cuts nothing. The assignment then refuses what is too long.
  const up = given.up ?? `${name}::${type.bare}`;
  const down = given.down ?? castBetween(name, type, column.type);
  const isRenamed = (): boolean => shadow.stored === shadow.final;
  const hint = (wayOut: string): void => {
    const probe = draft.probes.pop();
    if (probe) draft.probes.push({ ...probe, wayOut });
  };

  const added = [markCast(derive(draft, table, shadow, "up", up, before), up, column, type)];
  if (given.up === undefined) hint(`Give an \`up\` that converts it, such as \`${name}::text::${type.name}\`.`);
  table.rules.push({
    kind: "replace",
    added,
    removed: [column],
    down: [markCast(derive(draft, table, column, "down", down), down, shadow, column.type)],
    retyped: true,
    identity: Boolean(column.found?.identity),
    byApp: draft.appWrites,
    // A later change may still rename it. Then the new release writes the shadow from the start.
    get writable(): boolean {
      if (isRenamed() && given.up !== undefined && given.down === undefined) {
        throw refusal(
          `The plan renames ${table.label}.${column.stored} and converts it with \`up\`, so the old release needs a \`down\`.`,
          "Give it one.",
        );
      }
      return isRenamed();
    },
    get guessed(): boolean {
      return given.down === undefined && !isRenamed();
    },
  });
  if (given.up !== undefined && given.down === undefined) {
    draft.warnings.add(
      `${table.label}.${shadow.final} has an \`up\` but no \`down\`. After \`switch-reads\`, a rollback stops at each new value that a plain cast does not take back.`,
    );
  }

  if (given.default !== undefined)
    shadow.default = given.default === null ? null : defaultFor(draft, table, shadow, given.default);
  draft.probes.push({
    table,
    subject: `With the new type, the default of ${table.label}.${shadow.final}`,
    wayOut: "Give the change a `default` that fits, or `default: null` for none.",
    sql: (standIn) => {
      if (!shadow.default) return "select";
      const insert = `insert into ${qualified(standIn)} (${ident(shadow.stored)}) values (${shadow.default.sql})`;
      return shadow.default.volatile ? `explain ${insert}` : `${insert}; delete from ${qualified(standIn)}`;
    },
  });
  advise(draft, table, column, shadow, given.up === undefined);
}

/** The narrower type comes back through a copy, as any other type would. */
function narrowAgain(
  draft: Draft,
  table: TableDraft,
  column: DraftColumn,
  type: ColumnType,
): Pick<Task, "undo" | "remains"> {
  const { found } = table;
  const widened = {
    ...found,
    columns: found.columns.map((each) => (each === column.found ? { ...each, type } : each)),
  };
  const catalog = { ...draft.catalog, tables: [widened] };
  try {
    const undo = nestedPlan(draft, column.stored, catalog, (nested) => {
      const again = nested.table({ schema: found.relation.schema, table: found.relation.name });
      convert(nested, again, again.column(column.stored), column.type, {});
    });
    return { undo };
  } catch (error) {
    if (!(error instanceof BellowsError)) throw error;
    return { remains: `${table.label}.${column.stored} stays ${type.name}. ${error.message}` };
  }
}
