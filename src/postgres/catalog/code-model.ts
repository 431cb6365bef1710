// The user's functions and triggers, as the compiler sees them.
import type { Phase } from "../../plan/lifecycle.js";
import type { Relation } from "../../plan/step.js";
import type { Statement } from "../sql/parser.js";

export interface Untried extends Statement {
  /** The `schema` of its change. */
  readonly schema: string | undefined;
  readonly phase: Phase;
}

export interface Parameter {
  readonly name: string;
  readonly mode: "in" | "out" | "inout";
  /** Without its schema. For an array, that of its elements. */
  readonly type: string;
  readonly isArray: boolean;
  /** The table or composite type whose rows it holds. */
  readonly row: { readonly schema?: string | undefined; readonly name: string } | null;
}

export interface Definition {
  readonly schema: string;
  readonly name: string;
  readonly signature: string;
  readonly language: string;
  readonly body: string;
  /** Its own `search_path` setting. */
  readonly searchPath: string | null;
  readonly parameters: readonly Parameter[];
  readonly returns: Pick<Parameter, "type" | "row">;
  readonly returnsSet: boolean;
  /** CREATE OR REPLACE with every attribute. Null for one that the plan has yet to make. */
  readonly statement: string | null;
  readonly owner: string;
  readonly owned: boolean;
}

export interface TriggerUse {
  readonly table: Relation;
  readonly name: string;
  readonly routine: { readonly schema?: string | undefined; readonly name: string };
  readonly transitionTables: readonly string[];
  readonly arguments: readonly string[];
  readonly enabled: string;
  /** Null for one that the plan has yet to make. */
  readonly statement: string | null;
}

export interface RowType {
  readonly relation: Relation;
  readonly columns: readonly { readonly name: string; readonly row: Relation | null }[];
}

export interface Code {
  readonly routines: readonly Definition[];
  /** Those on the plan's tables, and every other that runs one of the routines. */
  readonly triggers: readonly TriggerUse[];
  /** The tables, views and composite types that the routines may name. */
  readonly rowTypes: readonly RowType[];
  /** The plan's own statements that the catalog does not show yet. */
  readonly pending: readonly Untried[];
}

/** A parameter of one of these types has the fields of whatever it is handed. */
export const TAKES_ANY_ROW = /^(record|any\w*|jsonb?|hstore)$/;
