// The names that PostgreSQL gives to what a migration leaves unnamed.
import type { Node, RangeVar } from "libpg-query";
import type { Change } from "../../../plan/change-schema.js";
import { defaultName } from "../../../postgres/sql/names.js";

type OnTable = { readonly schema?: string | undefined; readonly table: string };

const keyOf = ({ schema = "public", table }: OnTable, column = ""): string => [schema, table, column].join("\0");

/** What the migration has made and dropped so far. */
export class Names {
  private readonly states = new Map<string, "made" | "dropped">();
  /** The tables and columns that it made with no condition, and the relations that it may have made. */
  private readonly sure = new Set<string>();
  private readonly created = new Set<string>();

  follow(node: Node, change: Change | undefined): void {
    const table = "CreateStmt" in node ? node.CreateStmt : undefined;
    const relation = table?.relation ?? ("CreateTableAsStmt" in node ? node.CreateTableAsStmt.into?.rel : undefined);
    if (relation) this.created.add(keyOf(onTable(relation)));
    if (table && !table.if_not_exists) this.sure.add(keyOf(onTable(relation)));
    if (change?.op === "addColumn" && !change.ifNotExists) this.sure.add(keyOf(change, change.column));
    if (change?.op === "renameTable" && this.isCreated(change))
      this.created.add(keyOf({ ...change, table: change.to }));
    if (change?.op === "renameTable" || change?.op === "dropTable")
      for (const known of [this.sure, this.created]) known.delete(keyOf(change));
  }

  isNew(table: OnTable, column?: string): boolean {
    return this.sure.has(keyOf(table, column));
  }

  isCreated(table: OnTable): boolean {
    return this.created.has(keyOf(table));
  }

  record(schema: string | undefined, name: string, state: "made" | "dropped"): void {
    this.states.set(JSON.stringify([schema ?? "public", name]), state);
  }

  state(schema: string | undefined, name: string): "made" | "dropped" | undefined {
    return this.states.get(JSON.stringify([schema ?? "public", name]));
  }

  /** On an older table the usual name may be taken, which only the database knows. */
  choose(
    given: string | undefined,
    { schemaname, relname = "" }: RangeVar,
    columns: readonly string[],
    label: string,
  ): { name: string; renumber?: true } {
    if (given) return { name: given };
    const name = defaultName(relname, columns, label, (each) => this.state(schemaname, each) === "made");
    const isKnown = this.state(schemaname, relname) === "made" || this.state(schemaname, name) === "dropped";
    return isKnown ? { name } : { name, renumber: true };
  }
}

export const NO_EQUAL = "no kind of change does exactly this";
export const CASCADES = "a change never drops with CASCADE";

export const onTable = ({
  schemaname,
  relname = "",
}: RangeVar = {}): { schema: string | undefined; table: string } => ({
  schema: schemaname,
  table: relname,
});
