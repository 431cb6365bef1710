import { refusal } from "../../errors.js";
import type { Gate } from "../../plan/lifecycle.js";
import type { Backfill, OldShape, Relation, Task, Transaction } from "../../plan/step.js";
import { type Catalog, type ColumnType, sameRelation } from "../../postgres/catalog/model.js";
import { locate, type Name } from "../../postgres/catalog/read.js";
import { parseExpression } from "../../postgres/sql/expression.js";
import { display, qualified } from "../../postgres/sql/quote.js";
import { didYouMean } from "../../spelling.js";
import type { DraftColumn } from "./column.js";
import { TableDraft } from "./table.js";

/** The places for a change's tasks, in running order, each with its phase. */
export const SLOTS = {
  expand: "expand",
  /** After every table and column exists. */
  prepare: "expand",
  sync: "dual-write",
  backfill: "backfill",
  enforce: "verify",
  compare: "verify",
  build: "verify",
  /** Foreign keys, after the unique indexes that they need. */
  link: "verify",
  /** Views that stand in for tables. They come last, since the steps before them need the tables themselves. */
  present: "verify",
  // The slots of `switch-reads` commit as one transaction, and so do those of `contract`.
  unveil: "switch-reads",
  unsync: "switch-reads",
  disarm: "switch-reads",
  swap: "switch-reads",
  /** Before this slot a table has its `stored` name, and after it its `final` one. */
  rename: "switch-reads",
  resync: "switch-reads",
  release: "contract",
  contract: "contract",
  /** Steps of their own, after the rest of `contract` has committed. */
  last: "contract",
  /** Only in a rollback, before the switch is taken back. */
  reclaim: null,
  /** Only in a rollback, just after that. */
  restore: null,
} as const;
export type Slot = keyof typeof SLOTS;

/** SQL that is tried on an empty stand-in for a table, to find a mistake before anything changes. */
export interface Probe {
  readonly table: TableDraft;
  readonly sql: (standIn: Relation) => string;
  /** Starts the refusal, such as "`up` for users.slug". */
  readonly subject: string;
  readonly wayOut?: string;
}

/** A table that a trigger's expression reads in a subquery, under names that no later change updates. */
export interface Lookup {
  readonly subject: string;
  readonly table: Relation;
  /** Every column name in the expression. */
  readonly names: readonly string[];
}

/** A plan while it is compiled: the schema as its changes so far leave it, and the work that they asked for. */
export class Draft {
  readonly tables: TableDraft[] = [];
  /** The tables that go at `contract`, in the plan's order. */
  readonly dropped: TableDraft[] = [];
  /** The columns whose new name a view offers. */
  readonly aliased = new Set<DraftColumn>();
  /** Types that trade names in the switch: what runs before, and after, the SQL that names them is read. */
  readonly typeSwaps: ((back: boolean) => { before: string[]; after: string[] })[] = [];
  /** The plan has `archive`. */
  archives = false;
  readonly gates = new Set<Gate>();
  /** What each gate looks for. */
  readonly oldShapes: Record<"switch-reads" | "contract", OldShape[]> = { "switch-reads": [], contract: [] };
  /** What brings the triggers on a table up to date, by the digest in a task's `triggers`. */
  readonly renewals = new Map<string, Transaction>();
  /** What runs at once when a plan in flight is compiled again. */
  readonly adoptions: Task[] = [];
  readonly warnings = new Set<string>();
  readonly lookups: Lookup[] = [];
  readonly probes: Probe[] = [];
  /** Run before the probes, in the same transaction that never commits. */
  readonly forProbes: string[] = [];
  readonly changed: (readonly string[])[] = [];
  readonly used: (readonly string[])[] = [];
  /** What `bellows verify` looks at, before and after `switch-reads`. */
  readonly audit: Record<"before" | "after", { walks: Backfill[]; queries: string[] }> = {
    before: { walks: [], queries: [] },
    after: { walks: [], queries: [] },
  };
  private readonly work: { readonly slot: Slot; readonly tasks: () => readonly Task[] }[] = [];
  private readonly claimed: Relation[] = [];

  constructor(
    readonly id: string,
    readonly catalog: Catalog,
    readonly settings: Readonly<Record<string, string>>,
    /** The application writes both shapes itself. */
    readonly appWrites: boolean,
    /** The user's triggers see its fills. */
    readonly firesTriggers = false,
  ) {}

  /** `tasks` is called after the last change, when every column's name is settled. */
  add(slot: Slot, tasks: () => readonly Task[]): void {
    this.work.push({ slot, tasks });
  }

  tasks(slot: Slot): Task[] {
    return this.work.flatMap((each) => (each.slot === slot ? each.tasks() : []));
  }

  /** The old shape goes away: wait for the new release, and then for leave to drop. */
  retire(): void {
    this.gates.add("switch-reads").add("contract");
  }

  locate(name: Name): Relation {
    const isFinal = (schema: string): boolean =>
      this.tables.some(({ final }) => sameRelation(final, { schema, name: name.name }));
    const holds = (schema: string): boolean => isFinal(schema) || !!this.catalog.relations.get(schema)?.has(name.name);
    return locate(this.catalog, { ...name, schema: name.schema ?? this.catalog.searchPath.find(holds) });
  }

  namesIn(schema: string, wanted: "table" | "index"): string[] {
    return [...(this.catalog.relations.get(schema) ?? [])].flatMap(([name, kind]) => (kind === wanted ? [name] : []));
  }

  table({ schema, table: name }: { readonly schema?: string | undefined; readonly table: string }): TableDraft {
    const relation = this.locate({ schema, name });
    const known = this.tables.find(({ final }) => sameRelation(final, relation));
    if (known) return known;
    const gone = this.tables.find(({ stored }) => sameRelation(stored, relation));
    if (gone) {
      const [fate, wayOut] = this.dropped.includes(gone)
        ? ["drops", "Remove one of the two changes."]
        : ["renames", `Call it "${gone.final.name}" from there on.`];
      throw refusal(`An earlier change in the plan ${fate} the table ${display(relation)}.`, wayOut);
    }
    const found = this.catalog.tables.find((table) => sameRelation(table.relation, relation));
    if (!found) {
      const otherwise = name.includes(".")
        ? "A schema's name goes in `schema`."
        : "Check its name, its `schema`, and the database.";
      throw refusal(
        `There is no table "${name}" in the schema "${relation.schema}".`,
        didYouMean(name, this.namesIn(relation.schema, "table"), otherwise),
      );
    }
    if (found.kind !== "table" && found.kind !== "partitioned table") {
      throw refusal(
        `${display(relation)} is not a table: it is a ${found.kind}.`,
        "Name a table, or use an `sql` change.",
      );
    }
    const table = new TableDraft(found, this.id, (sql) => this.isVolatile(sql));
    this.tables.push(table);
    return table;
  }

  /** A table that the plan alters. */
  ownTable(name: Parameters<Draft["table"]>[0]): TableDraft {
    const table = this.table(name);
    const { owned, owner } = table.found;
    if (!owned)
      throw refusal(
        `The table ${table.label} belongs to the role ${owner}.`,
        "Connect as that role, or as a member of it.",
      );
    return table;
  }

  finalName(relation: Relation): Relation {
    return this.tables.find(({ stored }) => sameRelation(stored, relation))?.final ?? relation;
  }

  storedName(relation: Relation): Relation {
    return this.tables.find(({ final }) => sameRelation(final, relation))?.stored ?? relation;
  }

  type(spelling: string): ColumnType {
    const type = this.catalog.types.get(spelling) ?? "it was not looked up";
    if (typeof type !== "string") return type;
    throw refusal(`Cannot use the type \`${spelling}\`: ${type}.`, "Check its spelling, or create it first.");
  }

  isVolatile(sql: string): boolean {
    return parseExpression(sql).functions.some((name) => this.catalog.volatileFunctions.has(name));
  }

  isTaken(relation: Relation): boolean {
    const exists = this.catalog.relations.get(relation.schema)?.has(relation.name) ?? false;
    return exists || this.claimed.some((each) => sameRelation(each, relation));
  }

  /** Reserves the name of a new table, index or sequence. */
  claim(relation: Relation): void {
    if (this.isTaken(relation))
      throw refusal(`The name ${display(relation)} is already in use.`, "Choose another name.");
    this.claimed.push(relation);
    this.changed.push([qualified(relation)]);
  }

  changes(table: TableDraft, ...columns: readonly DraftColumn[]): void {
    this.changed.push(...columns.flatMap((column) => pathsOf(table, column)));
  }

  uses(table: TableDraft, ...columns: readonly DraftColumn[]): void {
    this.used.push(...columns.flatMap((column) => pathsOf(table, column)));
  }
}

function pathsOf(table: TableDraft, { name, stored }: DraftColumn): string[][] {
  return [...new Set([stored, name ?? stored])].map((each) => [qualified(table.stored), each]);
}
