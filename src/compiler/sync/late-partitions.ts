// The writes that bring a partition's rows in step, if ATTACH PARTITION has brought them past the triggers.
import type { Family, Relation, RowWrite } from "../../plan/step.js";
import { ident } from "../../postgres/sql/quote.js";
import { syncBackfills } from "./backfills.js";
import { all, any, type Derived, not, Row, type Rule, type SyncColumn } from "./rule.js";

/** A row after the switch, as it would be once `down` had filled its hidden columns. */
class Converted extends Row {
  constructor(
    alias: string,
    private readonly down: readonly Derived[],
  ) {
    super(alias, true);
    this.stored = new Row(alias, true);
  }

  private readonly stored: Row;

  override get(column: SyncColumn): string {
    const formula = this.down.find((each) => each.column === column)?.formula;
    return formula ? `(${formula.render(this.stored)}::${this.type(column)})` : super.get(column);
  }
}

const write = (row: Row, values: readonly Derived[], candidates: string, needed: string): RowWrite[] =>
  values.length === 0 || candidates === "false" || needed === "false"
    ? []
    : [
        {
          set: values.map(({ column, formula }) => `${row.name(column)} = ${formula.render(row)}`).join(", "),
          candidates,
          needed,
        },
      ];

const copying = (to: SyncColumn, from: SyncColumn): Derived[] => [
  { column: to, formula: { reads: [from], varies: false, reachesOut: false, render: (row) => row.get(from) } },
];

/** As the column is left by a load that knows only the new shape. */
function isOmitted(row: Row, column: SyncColumn): string {
  const { default: fallback } = column;
  return any([row.isNull(column), fallback && !fallback.volatile ? row.holds(column, fallback.sql) : "false"]);
}

/** Where both shapes have a value, the old one counts. */
function beforeSwitch(row: Row, rule: Rule): RowWrite[] {
  if (rule.kind === "mirror") {
    const { original, copy } = rule;
    const differs = not(row.holds(copy, row.get(original)));
    return [
      ...write(row, copying(original, copy), all([row.isSet(copy), isOmitted(row, original)]), differs),
      ...write(row, copying(copy, original), "true", differs),
    ];
  }
  if (rule.kind !== "replace") return [];
  const { added, removed, down, writable } = rule;
  const isWritten = writable ? any(added.map(({ column }) => row.isSet(column))) : "false";
  const isStale = `case when ${all([isWritten, row.agrees(down)])} then false else ${not(row.agrees(added))} end`;
  return [
    ...write(row, down, all([isWritten, ...removed.map((column) => isOmitted(row, column))]), isStale),
    ...write(row, added, "true", isStale),
  ];
}

/** The visible columns count. A value that a mere cast would change is left for the rollback's own check to name. */
function afterSwitch(alias: string, rule: Rule): RowWrite[] {
  const row = new Row(alias, true);
  if (rule.kind === "mirror")
    return write(row, copying(rule.copy, rule.original), "true", not(row.holds(rule.copy, row.get(rule.original))));
  const gives = ({ formula }: Derived): string => `num_nonnulls(${formula.render(row)}) = 1`;
  if (rule.kind === "drop") return write(row, [rule], row.isNull(rule.column), gives(rule));
  if (rule.kind !== "replace") return [];
  const { added, down, guessed } = rule;
  const isEmpty = all(down.map(({ column }) => row.isNull(column)));
  const isExplained = added.some(({ formula }) => formula.varies) ? not(isEmpty) : row.agrees(added);
  const isDue = down.some(({ formula }) => formula.varies)
    ? all([isEmpty, any(down.map(gives))])
    : not(row.agrees(down));
  const isExact = guessed ? new Converted(alias, down).agrees(added) : "true";
  return write(row, down, "true", `case when ${isExplained} then false else ${all([isDue, isExact])} end`);
}

export function mendsOf(table: Relation, rules: readonly Rule[], tag: string): Family["mends"] {
  const alias = ident(table.name);
  const fills = syncBackfills(table, rules, tag, false)?.verification.writes ?? [];
  return {
    before: [...rules.flatMap((rule) => beforeSwitch(new Row(alias, false), rule)), ...fills],
    after: rules.toReversed().flatMap((rule) => afterSwitch(alias, rule)),
  };
}
