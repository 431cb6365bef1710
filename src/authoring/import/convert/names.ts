// The names that PostgreSQL gives to what a migration leaves unnamed.
import type { RangeVar } from "libpg-query";
import { defaultName } from "../../../postgres/sql/names.js";

/** What the migration has made and dropped so far. */
export class Names {
  private readonly states = new Map<string, "made" | "dropped">();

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
