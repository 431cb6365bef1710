// What the catalog says, as plain data. Every piece of SQL in it names its objects with their schemas.
import type { Relation } from "../../plan/step.js";
import type { Code } from "./code-model.js";

export interface ColumnType {
  /** In full, such as `character varying(20)`. */
  readonly name: string;
  /** The same, or for a domain the type underneath. */
  readonly base: string;
  /** The base type without a length, so that a cast to it cuts nothing. */
  readonly bare: string;
  /** Its length or precision in PostgreSQL's encoding, or -1. */
  readonly modifier: number;
  readonly collatable: boolean;
  /** Set if it is not the default one. */
  readonly collation: string | null;
  /** `=` is true only for identical values. It is not for `1.0 = 1.00`, and `json` has no `=`. */
  readonly exact: boolean;
  readonly composite: boolean;
  /** A domain with constraints: PostgreSQL rewrites a table to add a column of it. */
  readonly constrained: boolean;
  /** A domain's own default. */
  readonly default: string | null;
}

export interface Grant {
  readonly privilege: string;
  /** Null for PUBLIC. */
  readonly role: string | null;
  readonly grantable: boolean;
}

export interface Sequence {
  readonly relation: Relation;
  readonly type: string;
  readonly start: string;
  readonly increment: string;
  readonly min: string;
  readonly max: string;
  readonly cache: string;
  readonly cycle: boolean;
  /** Null if unused, or if the role may not read it. */
  readonly last: string | null;
  readonly grants: readonly Grant[];
  readonly comment: string | null;
}

/** What NOT NULL is from PostgreSQL 18 on. */
export interface NotNullRule {
  readonly name: string;
  readonly comment: string | null;
  readonly validated: boolean;
  readonly noInherit: boolean;
}

export interface Column {
  /** Once a plan has switched: whether it left this name alone. */
  readonly keptName?: boolean;
  readonly name: string;
  readonly type: ColumnType;
  readonly notNull: boolean;
  readonly notNullRule?: NotNullRule | null;
  readonly default: string | null;
  readonly identity: "always" | "by default" | null;
  readonly generated: boolean;
  /** The sequence of a serial or identity column. */
  readonly sequence: Sequence | null;
  readonly statistics: number | null;
  readonly options: readonly string[];
  readonly grants: readonly Grant[];
  readonly comment: string | null;
}

/** Something that belongs to a table or to one of its partitions. */
export interface Attachment {
  readonly table: Relation;
  readonly name: string;
  /** The table's columns that it depends on. */
  readonly columns: readonly string[];
  readonly comment: string | null;
}

export interface Index extends Attachment {
  readonly unique: boolean;
  /** The definition from USING on. */
  readonly shape: string;
  /** It has no expression and no predicate. */
  readonly plain: boolean;
  /** A key WITHOUT OVERLAPS counts as the exclusion constraint that it is built as. */
  readonly constraint: "primary key" | "unique" | "exclude" | null;
  readonly constraintComment: string | null;
  readonly deferrable: boolean;
  readonly replicaIdentity: boolean;
  readonly clustered: boolean;
  readonly tablespace: string | null;
  /** Its parts on the partitions, at every level. */
  readonly parts: readonly { readonly table: Relation; readonly name: string }[];
}

export interface Check extends Attachment {
  readonly expression: string;
  readonly validated: boolean;
  readonly noInherit: boolean;
  readonly notEnforced?: boolean;
}

export interface KeyEnd {
  readonly types: readonly string[];
  readonly owned: boolean;
  /** Those that hold rows. Null unless the table is partitioned. */
  readonly partitions: readonly Relation[] | null;
}

export interface ForeignKey extends Attachment {
  readonly target: Relation;
  readonly targetColumns: readonly string[];
  /** The name of the unique index that it relies on. */
  readonly targetIndex: string | null;
  readonly matchFull: boolean;
  readonly onUpdate: string;
  readonly onDelete: string;
  /** The columns of `on delete set null (...)`. */
  readonly onDeleteColumns: readonly string[];
  readonly timing: "" | "deferrable" | "deferrable initially deferred";
  readonly validated: boolean;
  readonly notEnforced?: boolean;
  /** Its last column is a PERIOD. */
  readonly period?: boolean;
  /** What it takes to make it again. Only for a key that the catalog has. */
  readonly ends?: { readonly from: KeyEnd; readonly to: KeyEnd };
}

export interface Trigger extends Attachment {
  readonly definition: string;
  readonly enabled: "O" | "D" | "R" | "A";
  /** A BEFORE row trigger, which can edit the row. */
  readonly edits: boolean;
  readonly onUpdate: boolean;
  /** The role has the rights to write it anew, which it takes to keep a fill out of it. */
  readonly guardable: boolean;
  readonly updateOf: readonly string[];
  readonly arguments: readonly string[];
  readonly routine: Routine;
}

export interface Policy extends Attachment {
  /** The definition after `create policy name on table`. */
  readonly definition: string;
}

export interface Routine {
  /** With its argument types. */
  readonly signature: string;
  readonly name: string;
  readonly body: string;
  /** The role may alter it. */
  readonly owned: boolean;
}

/** Something that PostgreSQL ties to a column and that Bellows cannot rebuild, such as a rule. */
export interface Dependent {
  readonly description: string;
  /** The name of the function, rule or policy. */
  readonly name: string | null;
  /** Empty if it depends on the table as a whole. */
  readonly columns: readonly string[];
}

export interface View {
  readonly relation: Relation;
  readonly materialized: boolean;
  readonly query: string;
  readonly options: readonly string[];
  readonly owner: string;
  readonly owned: boolean;
  readonly grants: readonly Grant[];
  readonly comment: string | null;
  readonly columns: readonly Column[];
  readonly triggers: readonly Trigger[];
  readonly dependents: readonly Dependent[];
  /** The table's columns that it reads itself. */
  readonly reads: readonly string[];
  /** The relations that it reads itself. */
  readonly sources: readonly Relation[];
  /** The longest chain of views between it and the table. */
  readonly depth: number;
}

export interface Partition {
  readonly relation: Relation;
  readonly parent: Relation;
  readonly holdsRows: boolean;
  readonly foreign: boolean;
  readonly columns: readonly Pick<Column, "name" | "notNull" | "notNullRule" | "default">[];
}

export interface Table {
  /** Once a plan has switched: whether it left this name alone. */
  readonly keptName?: boolean;
  readonly relation: Relation;
  readonly kind: "table" | "partitioned table" | "view" | "materialized view" | "foreign table" | "other relation";
  readonly owner: string;
  readonly owned: boolean;
  readonly grants: readonly Grant[];
  readonly comment: string | null;
  readonly rowSecurity: boolean;
  /** Row security applies to the role that runs the plan. */
  readonly rowsHidden: boolean;
  /** The table that it is a partition of, or inherits from. */
  readonly parent: Relation | null;
  /** Tables inherit from it, outside partitioning. */
  readonly inherited: boolean;
  readonly publications: readonly string[];
  readonly columns: readonly Column[];
  /** For a plan in flight, the columns that it has added, as they are today. */
  readonly added?: readonly Column[];
  /** Parents before their own partitions. */
  readonly partitions: readonly Partition[];
  readonly partitionKey: readonly string[];
  readonly indexes: readonly Index[];
  readonly checks: readonly Check[];
  /** Those that it has, and those that point at it. */
  readonly foreignKeys: readonly ForeignKey[];
  readonly triggers: readonly Trigger[];
  readonly policies: readonly Policy[];
  readonly statistics: readonly (Attachment & { readonly schema: string; readonly definition: string })[];
  /** Every view above it, lowest first. */
  readonly views: readonly View[];
  /** Functions whose text names it, or that may be handed its row. PostgreSQL does not track these. */
  readonly routines: readonly Routine[];
  readonly dependents: readonly Dependent[];
  /** The other ends of its foreign keys, and what a view or a function's statement reads together with it. */
  readonly joined: readonly { readonly relation: Relation; readonly columns: readonly string[] }[];
  readonly empty: boolean;
}

export interface Enum {
  readonly relation: Relation;
  readonly labels: readonly string[];
  readonly owner: string;
  readonly owned: boolean;
  readonly grants: readonly Grant[];
  readonly comment: string | null;
  /** The tables' columns of this type, or of an array of it. */
  readonly columns: readonly { readonly table: Relation; readonly column: string; readonly array: boolean }[];
  /** What else uses it, such as a function or a view. */
  readonly dependents: readonly string[];
  /** Those of them that would not move along with its columns. */
  readonly strangers: readonly string[];
  /** As a column's type spells it. */
  readonly spelling: string;
  /** The functions whose source holds its name. */
  readonly routines: readonly Routine[];
  /** The `dependents` that are part of a view. */
  readonly inViews: readonly { readonly dependent: string; readonly view: Relation }[];
}

/** Everything that the compiler may ask about one plan's changes. */
export interface Catalog {
  readonly serverVersion: number;
  /** For a plan in flight, the facts that others have changed since its last step. */
  readonly edited?: ReadonlySet<string>;
  /** The schemas that an unqualified name is looked for in. New objects go in the first. */
  readonly searchPath: readonly string[];
  /** The names of the relations in each schema that the plan touches. A missing schema has no entry. */
  readonly relations: ReadonlyMap<string, ReadonlyMap<string, "table" | "index" | "other">>;
  readonly tables: readonly Table[];
  readonly enums: readonly Enum[];
  readonly code: Code;
  /** By the plan's own spelling. For a type that PostgreSQL does not know, its error. */
  readonly types: ReadonlyMap<string, ColumnType | string>;
  readonly volatileFunctions: ReadonlySet<string>;
  /** Those that can give another result for the same arguments and settings. */
  readonly varyingFunctions: ReadonlySet<string>;
  readonly userFunctions: ReadonlySet<string>;
}

export function sameRelation(one: Relation, other: Relation): boolean {
  return one.schema === other.schema && one.name === other.name;
}
