// PostgreSQL cannot remove a label, so every column moves to a fresh enum, which then takes the old one's name.

import { refusal } from "../../errors.js";
import type { Enum } from "../../postgres/catalog/model.js";
import { assertNoProblem } from "../../postgres/sql/assertion.js";
import { type BridgeNames, buildBridge, dropBridge } from "../../postgres/sql/enum-bridge.js";
import { type Labels, relabelSql, relabelValue, reversed } from "../../postgres/sql/labels.js";
import { scaffoldName } from "../../postgres/sql/names.js";
import { display, ident, literal, qualified } from "../../postgres/sql/quote.js";
import { runEach } from "../../postgres/sql/run-each.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { columnTable } from "../parts/guards.js";
import { leavingTriggers } from "../parts/renewal.js";
import { comment, grant, reversible, transaction } from "../parts/tasks.js";
import { type Derived, type Row, targetsOf } from "../sync/rule.js";
import { requireRetypable } from "./dependents.js";
import { recompileUsers, warnOfSessions } from "./enum-sessions.js";
import { addShadow, ownDefault } from "./shadow.js";

/** Both maps may still grow until the plan's last change. */
export interface Relabelling {
  /** From each label's old spelling to its new one. */
  readonly renamed: Map<string, string>;
  /** The labels that were added for the time being, each with the one that it stands for. */
  readonly aliases: Map<string, string>;
}

export function relabelled(to: DraftColumn, from: DraftColumn, labels: () => Labels): Derived {
  const array = from.type.name.endsWith("[]");
  const render = (row: Row): string => `((${relabelValue(row.get(from), labels(), array)})::${row.type(to)})`;
  return { column: to, formula: { reads: [from], varies: false, reachesOut: false, render } };
}

/** It is safe to repeat, and then brings the labels that were added meanwhile, each to its place. */
function copyLabels(from: string, to: string, { renamed, aliases }: Relabelling): string[] {
  const skipped = [...aliases.keys()].map(literal).join(", ");
  const wanted = `select ${relabelValue("enumlabel", renamed, false)} as label, enumsortorder from pg_enum
    where enumtypid = ${literal(from)}::regtype and enumlabel not in (${skipped})`;
  const stray = `select format('The label %L was renamed, and the rows that were copied still have it.', enumlabel) as problem
    from pg_enum where enumtypid = ${literal(to)}::regtype and enumlabel not in (select label from (${wanted}) labels)`;
  return [
    assertNoProblem(stray, "Rename it once the plan is done."),
    runEach(`select format('alter type %s add value if not exists %L', ${literal(to)}, label)
      || coalesce(' before ' || quote_literal(lead(label) over (order by enumsortorder)), '') from (${wanted}) labels order by enumsortorder desc`),
  ];
}

/** Gives the columns that now hold the enum, each with its table. With `labels`, the successor has just those. */
export function replaceEnum(
  draft: Draft,
  found: Enum,
  relabelling: Relabelling,
  labels?: readonly string[],
): [TableDraft, DraftColumn][] {
  const { relation, owner } = found;
  const { renamed, aliases } = relabelling;
  const scaffold = (role: string): Enum["relation"] => ({
    ...relation,
    name: scaffoldName(role, relation.name, [draft.id, relation.schema]),
  });
  const [fresh, hidden] = [scaffold("new"), scaffold("old")];
  const [name, freshName] = [qualified(relation), qualified(fresh)];
  const label = `the enum ${display(relation)}`;
  const bridge: BridgeNames = (role) => scaffold(`bridge_${role}`);
  const meanings = (): Labels =>
    new Map([...[...aliases].map(([alias, meant]) => [alias, renamed.get(meant) ?? meant] as const), ...renamed]);
  const create = [
    `create type ${freshName} as enum (${(labels ?? []).map(literal).join(", ")})`,
    `alter type ${freshName} owner to ${ident(owner)}`,
    `revoke all on type ${freshName} from public`,
    ...grant(`type ${freshName}`, found.grants),
    ...comment(`type ${freshName}`, found.comment),
  ];
  draft.add("expand", () => [
    reversible(`Make a successor of ${label}`, [], create, [dropBridge(bridge), `drop type if exists ${freshName}`]),
  ]);
  // By then a later change has added its labels too.
  if (!labels)
    draft.add("prepare", () => {
      const sql = copyLabels(name, freshName, relabelling);
      return [leavingTriggers(draft, transaction(`Copy the labels of ${label}`, [], sql), fresh.name, fresh, sql)];
    });

  // What the plan drops can keep the old type, which goes after it.
  const isDropped = (use: Enum["columns"][number]): boolean => {
    const table = draft.tables.find((each) => each.includes(use.table));
    const column = table?.storedAs(use.column);
    if (!table || !column) return false;
    return (
      draft.dropped.includes(table) ||
      (column.doomed === true && !table.rules.flatMap(targetsOf).includes(column) && !column.shadow)
    );
  };
  const staying = found.columns.filter((use) => !isDropped(use));
  const columns = staying.map((use): [TableDraft, DraftColumn] => {
    const table = columnTable(draft, { schema: use.table.schema, table: draft.finalName(use.table).name });
    const column = table.storedAs(use.column);
    if (!column || column.doomed || column.final !== column.stored) {
      throw refusal(`The plan changes both ${label} and its column ${table.label}.${use.column}.`, "Use two plans.");
    }
    requireRetypable(draft, table, column);
    const suffix = use.array ? "[]" : "";
    const [spelled, fallback] = [freshName + suffix, ownDefault(column)];
    const shadow = addShadow(draft, table, column, {
      ...column.type,
      name: spelled,
      base: spelled,
      bare: spelled,
      finalName: name + suffix,
    });
    column.type = { ...column.type, finalName: qualified(hidden) + suffix };
    shadow.default = fallback && {
      volatile: fallback.volatile,
      get sql(): string {
        return relabelSql(fallback.sql, relation, relation, renamed);
      },
    };
    const added = [relabelled(shadow, column, meanings)];
    const down = [relabelled(column, shadow, () => reversed(renamed))];
    table.rules.push({ kind: "replace", added, removed: [column], down, writable: false, retyped: true });
    table.respellings.push((sql, back) => relabelSql(sql, relation, back ? hidden : fresh, back ? new Map() : renamed));
    return [table, column];
  });

  const renameLabel = ([from, to]: readonly string[]): string =>
    `alter type ${name} rename value ${literal(from ?? "")} to ${literal(to ?? "")}`;
  draft.typeSwaps.push((back) => {
    // Views and triggers are printed while the type spells its labels as its successor does.
    const moves = back
      ? [...reversed(renamed)]
      : [...[...aliases.keys()].map((alias) => [alias, scaffoldName("label", alias, [])]), ...renamed];
    const [leaving, arriving] = back ? [fresh, hidden] : [hidden, fresh];
    return {
      before: [...(back ? [dropBridge(bridge)] : []), ...moves.map(renameLabel)],
      after: [
        ...moves.toReversed().map((move) => renameLabel(move.toReversed())),
        `alter type ${name} rename to ${ident(leaving.name)}`,
        `alter type ${qualified(arriving)} rename to ${ident(relation.name)}`,
        buildBridge({
          names: bridge,
          former: leaving,
          current: relation,
          labels: back ? reversed(renamed) : meanings(),
          schemas: [relation.schema, ...columns.map(([table]) => table.stored.schema)],
        }),
        recompileUsers(found, columns),
      ],
    };
  });
  draft.retire();
  draft.add("contract", () => [
    {
      kind: "statement",
      title: `Drop the former ${label.slice(4)}`,
      sql: `${dropBridge(bridge)}; drop type if exists ${qualified(hidden)}`,
    },
  ]);
  warnOfSessions(draft, found);
  return columns;
}
