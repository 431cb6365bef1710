// The backfill and the verification of one table's rules.
import type { Backfill, Relation, RowCheck, RowWrite } from "../../plan/step.js";
import { ident } from "../../postgres/sql/quote.js";
import { all, any, type Derived, not, Row, type Rule, type SyncColumn } from "./rule.js";

/** Columns that are filled together, while all of them are still null. */
interface Fill {
  readonly values: readonly { readonly column: SyncColumn; readonly sql: string }[];
  readonly reads: readonly SyncColumn[];
  readonly unfilled: string;
  /** Filling it would store something. */
  readonly worthwhile: string;
  readonly checks: readonly RowCheck[];
}

function mirrorFill(row: Row, original: SyncColumn, copy: SyncColumn): Fill {
  return {
    values: [{ column: copy, sql: row.get(original) }],
    reads: [original],
    unfilled: all([row.isNull(copy), row.isSet(original)]),
    worthwhile: "true",
    checks: [{ holds: row.holds(copy, row.get(original)), cause: `${copy.stored} differs from ${original.stored}` }],
  };
}

/** A row is also in step if its new columns are set and the old ones follow from them by `back`, unless that is null. */
function derivedFill(
  row: Row,
  derived: readonly Derived[],
  back: readonly Derived[] | null,
  label: (column: SyncColumn) => string,
): Fill {
  const unfilled = all(derived.map(({ column }) => row.isNull(column)));
  const gives = ({ column, formula }: Derived): string =>
    formula.varies ? "true" : `num_nonnulls(${formula.render(row)}::${row.type(column)}) = 1`;
  const worthwhile = any(derived.map(gives));
  const checks = derived.flatMap((each): RowCheck[] => {
    const { column, formula } = each;
    const related = back?.filter(
      (other) => formula.reads.includes(other.column) || other.formula.reads.includes(column),
    );
    const forward = formula.varies ? `num_nulls(${formula.render(row)}) = 1` : row.agrees([each]);
    // CASE fixes the order: `up` need not accept what `down` gives.
    const written = related ? all([not(unfilled), row.agrees(related)]) : formula.varies ? not(unfilled) : "false";
    const inStep = written === "false" ? forward : `case when ${written} then true else ${forward} end`;
    return [
      { holds: inStep, cause: `${label(column)} is out of step with the columns that it is made from` },
      ...(column.notNull
        ? [{ holds: row.isSet(column), cause: `${label(column)} is required, but comes out null` }]
        : []),
    ];
  });
  return {
    values: derived.map(({ column, formula }) => ({ column, sql: formula.render(row) })),
    reads: derived.flatMap(({ formula }) => formula.reads),
    unfilled,
    worthwhile,
    checks,
  };
}

/** True of a row whose derived value a statement has named. */
export type IsKept = (row: Row, derived: Derived) => string;

function fillsOf(row: Row, rule: Rule, switched: boolean, isKept: IsKept | undefined): Fill[] {
  const label = (column: SyncColumn): string => column.final;
  if (rule.kind === "mirror") return [mirrorFill(row, rule.original, rule.copy)];
  if (rule.kind === "replace") {
    const written = switched ? !rule.guessed : rule.writable;
    return [derivedFill(row, rule.added, written ? rule.down : null, label)];
  }
  if (rule.kind === "drop" || rule.kind === "respell") return [];
  const fill = derivedFill(row, [rule], [], label);
  if (rule.kind !== "add" || !isKept) return [fill];
  const checks = fill.checks.map((check) => ({
    ...check,
    holds: `case when ${check.holds} then true else ${isKept(row, rule)} end`,
  }));
  return [{ ...fill, checks }];
}

/** One write for many fills, so that a row gets one new version. A fill that reads another's column comes in a later one. */
function writesOf(row: Row, fills: readonly Fill[], bypass: string): RowWrite[] {
  const sourcesOf = (fill: Fill): Fill[] =>
    fills
      .slice(0, fills.indexOf(fill))
      .filter(({ values }) => values.some(({ column }) => fill.reads.includes(column)));
  const waveOf = (fill: Fill): number => Math.max(0, ...sourcesOf(fill).map((source) => waveOf(source) + 1));
  const due = (fill: Fill): string => all([fill.unfilled, ...sourcesOf(fill).map((source) => not(needed(source)))]);
  const needed = (fill: Fill): string =>
    fill.worthwhile === "true" ? due(fill) : `case when ${due(fill)} then ${fill.worthwhile} else false end`;

  return [...new Set(fills.map(waveOf))].sort().map((wave) => {
    const together = fills.filter((fill) => waveOf(fill) === wave);
    const assignments = together.flatMap((fill) =>
      fill.values.map(({ column, sql }) => {
        if (together.length === 1) return `${row.name(column)} = ${sql}`;
        const bare = column.type.bare;
        return `${row.name(column)} = case when ${due(fill)} then ${sql}::${bare} else ${row.get(column)}::${bare} end`;
      }),
    );
    return {
      set: assignments.join(", "),
      candidates: any(together.map(({ unfilled }) => unfilled)),
      needed: any(together.map(needed)),
      bypass,
    };
  });
}

export interface SyncBackfills {
  /** In order. */
  readonly fills: readonly Backfill[];
  /** It also fills the rows that the backfill missed. */
  readonly verification: Backfill;
}

function backfillsOf(table: Relation, row: Row, fills: readonly Fill[], tag: string): SyncBackfills | undefined {
  if (fills.length === 0) return undefined;
  const writes = writesOf(row, fills, tag);
  return {
    fills: writes.map((write) => ({ table, order: "pages", writes: [write], checks: [] })),
    verification: { table, order: "pages", writes, checks: fills.flatMap(({ checks }) => checks) },
  };
}

export function syncBackfills(
  table: Relation,
  rules: readonly Rule[],
  tag: string,
  switched: boolean,
  isKept?: IsKept,
): SyncBackfills | undefined {
  const row = new Row(ident(table.name), switched);
  return backfillsOf(
    table,
    row,
    rules.flatMap((rule) => fillsOf(row, rule, switched, isKept)),
    tag,
  );
}

function wayBackChecks(row: Row, rule: Rule): RowCheck[] {
  if (rule.kind !== "replace" || rule.down.length === 0) return [];
  const hidden = rule.down.map(({ column }) => row.isSet(column));
  if (!rule.retyped) {
    // Old columns that were empty from the start still give the new values. Where that cannot be told, `down` must run.
    const runs = `num_nulls(${rule.down.map(({ column, formula }) => `${formula.render(row)}::${row.type(column)}`)}) >= 0`;
    const explained = rule.added.some(({ formula }) => formula.varies) ? runs : row.agrees(rule.added);
    const holds = `case when ${any(hidden)} then true when ${explained} then true else ${row.agrees(rule.down)} end`;
    return [
      {
        holds,
        cause: `\`down\` gives no value that ${rule.down.map(({ column }) => column.stored).join(", ")} can hold`,
      },
    ];
  }
  return rule.added.map(({ column, formula }) => {
    const explained = formula.varies ? "false" : row.agrees(rule.added);
    const meant = rule.guessed ? "false" : row.agrees(rule.down);
    return {
      holds: `case when ${any([row.isNull(column), ...hidden])} then true when ${explained} then true else ${meant} end`,
      cause: `${column.final} has a value that its old type cannot hold`,
    };
  });
}

/** Finds the rows whose new columns were given a value that the hidden ones could not take. */
export function wayBackBackfill(table: Relation, rules: readonly Rule[]): Backfill | undefined {
  const row = new Row(ident(table.name), true);
  const checks = rules.flatMap((rule) => wayBackChecks(row, rule));
  return checks.length > 0 ? { table, order: "pages", writes: [], checks } : undefined;
}
