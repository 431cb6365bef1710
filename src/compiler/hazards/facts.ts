// What a database adds to the rules, as plain data.
import type { Relation } from "../../plan/step.js";

export interface TableFacts extends Relation {
  readonly partitioned: boolean;
  readonly view: boolean;
  /** Reading or rewriting a `small` table takes milliseconds. The rows of any other may be an estimate. */
  readonly size: { readonly rows: number; readonly small: boolean } | undefined;
  readonly columns: readonly {
    readonly name: string;
    readonly type: string;
    readonly notNull: boolean;
    readonly hasDefault: boolean;
  }[];
  /** The CREATE INDEX of each valid index. */
  readonly indexes: readonly string[];
  readonly checks: readonly { readonly name: string; readonly expression: string; readonly valid: boolean }[];
}

/** An object as `pg_identify_object_as_address` gives it. */
export interface Address {
  readonly type: string;
  readonly names: readonly string[];
}

export interface Facts {
  readonly timeZone: string;
  /** What CASCADE would drop along with the functions and views that the statements mention, each with what it uses. */
  readonly dependents: readonly { readonly object: Address; readonly uses: Address }[];
  readonly searchPath: readonly string[];
  /** Every table and view that exists under a name that the statements mention. */
  readonly tables: readonly TableFacts[];
  readonly functions: readonly { readonly name: string; readonly volatile: boolean }[];
  /** The domains that have a constraint. */
  readonly domains: readonly string[];
}
