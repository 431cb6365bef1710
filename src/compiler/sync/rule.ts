// What "in step" means for a table, in a form that triggers, the backfill and verification are all written from.
import { ident } from "../../postgres/sql/quote.js";

export interface SyncColumn {
  /** Its name in the table until `switch-reads`. */
  readonly stored: string;
  /** Its name from `switch-reads` on. */
  readonly final: string;
  readonly type: {
    readonly name: string;
    /** Its name from `switch-reads` on, if that differs. */
    readonly finalName?: string;
    readonly bare: string;
    readonly exact: boolean;
    readonly composite: boolean;
    readonly collatable?: boolean;
    readonly collation?: string | null;
  };
  readonly notNull: boolean;
  readonly default: { readonly sql: string; readonly volatile: boolean } | null;
  /** Its default is in the table already, and has filled it by the time a trigger runs. */
  readonly isPreset?: boolean;
  /** The column of another type that takes its place at `switch-reads`. */
  readonly shadow?: SyncColumn;
  /** As the catalog has it. */
  readonly found?: { readonly identity: string | null; readonly generated: boolean };
}

/** A cast between built-in types that no setting has a say in. */
export interface PlainCast {
  /** No value makes it fail. */
  readonly isTotal: boolean;
  /** Between two integer types, the largest value that the target holds. */
  readonly limit: bigint | undefined;
  /** It means the same under any search path. */
  render(row: Row): string;
}

export interface Formula {
  readonly reads: readonly SyncColumn[];
  /** The same row can give another value, as with `now()` or a lookup. So a stored value cannot be compared with it. */
  readonly varies: boolean;
  /** It reads other tables or calls the user's functions, which the application's role may have no right to. */
  readonly reachesOut: boolean;
  readonly cast?: PlainCast;
  render(row: Row): string;
}

export interface Derived {
  readonly column: SyncColumn;
  readonly formula: Formula;
}

export type Rule =
  /** A rename: both columns hold the same value, and the original outlives the copy. */
  | { readonly kind: "mirror"; readonly original: SyncColumn; readonly copy: SyncColumn }
  /** New columns stand for old ones. With `writable`, the new release writes them before `switch-reads`. */
  | {
      readonly kind: "replace";
      readonly added: readonly Derived[];
      readonly removed: readonly SyncColumn[];
      readonly down: readonly Derived[];
      readonly writable: boolean;
      /** The old column has lost its constraints at `switch-reads`, and may be left empty from then on. */
      readonly retyped: boolean;
      /** `down` is only a cast, which counts where `up` gives the new value back. */
      readonly guessed?: boolean;
      /** The new column is an identity from `switch-reads` on. */
      readonly identity?: boolean;
      /** The application writes both shapes itself. */
      readonly byApp?: boolean;
    }
  /** `add`: a new column that the old release omits. `drop`: an old one that the new release omits. */
  | ({ readonly kind: "add" | "drop" } & Derived)
  /** No null may stay in the column. `default` leaves new rows to the column's default. */
  | ({ readonly kind: "fill" | "default" } & Derived)
  /** Until `switch-reads`, a value that only the new release knows is stored as the old release spells it. */
  | ({ readonly kind: "respell" } & Derived);

export type Replace = Extract<Rule, { kind: "replace" }>;

export interface Stage {
  readonly switched: boolean;
  /** A value that does not convert fails the write. Otherwise the column is left null for verification to find. */
  readonly strict: boolean;
  /** Every row is filled. Until then, a null in a new column may only mean that a client read the row too early. */
  readonly verified: boolean;
}

/** One version of a row, such as NEW, under the names of one stage. */
export class Row {
  constructor(
    private readonly prefix: string,
    private readonly switched: boolean,
  ) {}

  name(column: SyncColumn): string {
    return ident(this.switched ? column.final : column.stored);
  }

  /** The column that statements write in this one's place. */
  visible(column: SyncColumn): SyncColumn {
    return (this.switched && column.shadow) || column;
  }

  get(column: SyncColumn): string {
    return `${this.prefix}.${this.name(column)}`;
  }

  type({ type }: SyncColumn): string {
    return (this.switched && type.finalName) || type.name;
  }

  /** `is null` is also true of a composite value whose fields are all null. */
  isNull(column: SyncColumn): string {
    return `${this.get(column)} ${column.type.composite ? "is not distinct from null" : "is null"}`;
  }

  isSet(column: SyncColumn): string {
    return `${this.get(column)} ${column.type.composite ? "is distinct from null" : "is not null"}`;
  }

  /** The column holds exactly `value`, once that has the column's type. `reads` are what the value is made from. */
  holds(column: SyncColumn, value: string, reads: readonly SyncColumn[] = []): string {
    const [stored, wanted] = [this.get(column), `${value}::${this.type(column)}`];
    // An input's collation could clash with the column's, or take different texts for equal.
    const isCollated = column.type.collatable && reads.some(({ type }) => type.collation);
    if (column.type.exact && !isCollated) return `${stored} is not distinct from ${wanted}`;
    return `record_image_eq(row(${stored}), row(${wanted}))`;
  }

  /** Every column holds what its formula gives. A formula that varies is taken on trust. */
  agrees(derived: readonly Derived[]): string {
    const comparable = derived.filter(({ formula }) => !formula.varies);
    return all(comparable.map(({ column, formula }) => this.holds(column, formula.render(this), formula.reads)));
  }
}

function join(parts: readonly string[], word: string, neutral: string, decisive: string): string {
  const kept = [...new Set(parts)].filter((part) => part !== neutral);
  if (kept.includes(decisive)) return decisive;
  return kept.length > 1 ? `(${kept.join(` ${word} `)})` : (kept[0] ?? neutral);
}

export const all = (parts: readonly string[]): string => join(parts, "and", "true", "false");
export const any = (parts: readonly string[]): string => join(parts, "or", "false", "true");

export function not(condition: string): string {
  if (condition === "true" || condition === "false") return String(condition === "false");
  return `not (${condition})`;
}

/** The columns that a rule writes. */
export function targetsOf(rule: Rule): readonly SyncColumn[] {
  if (rule.kind === "respell") return [];
  if (rule.kind === "mirror") return [rule.copy];
  return rule.kind === "replace" ? rule.added.map(({ column }) => column) : [rule.column];
}

export function formulasOf(rule: Rule): readonly Formula[] {
  if (rule.kind === "mirror") return [];
  return (rule.kind === "replace" ? [...rule.added, ...rule.down] : [rule]).map(({ formula }) => formula);
}
