import type { Change, ChangeOf } from "../../plan/change-schema.js";
import type { Statement } from "../../postgres/sql/parser.js";
import type { Conversion } from "./convert/conversion.js";
import type { ObjectUse } from "./objects-used.js";
import type { SourceStatement } from "./read.js";

/** One action of a migration, or a few that make one change. */
export interface Piece extends Conversion {
  /** Changes of the same kind that come with `change`, since one UPDATE fills all their columns. */
  readonly more?: readonly Change[] | undefined;
  /** Its fill stands for an UPDATE. It is `exact` if it writes no row that the UPDATE leaves alone. */
  readonly update?: "exact" | "wider" | undefined;
  /** Backfills that change no value, and fire the triggers that its UPDATEs would. */
  readonly echoes?: readonly ChangeOf<"backfill">[];
  /** Its table is one that the migration creates. */
  readonly onNewTable?: boolean;
  readonly advice?: string | undefined;
  readonly origins: readonly SourceStatement[];
  /** The same action as SQL. */
  readonly statements: readonly Statement[];
  /** What runs in their place. */
  readonly rewritten?: readonly Statement[];
  readonly objectsUsed: readonly ObjectUse[];
  /** The settings that the migration had made by then, as SET LOCAL. */
  readonly settings: readonly string[];
  /** It needs the session of the piece before it. */
  readonly bound: boolean;
}

/** A statement on one line, for a note. */
export function excerpt(text: string): string {
  const line = text.replace(/\s+/g, " ");
  return line.length > 100 ? `${[...line].slice(0, 99).join("")}…` : line;
}
