// What a function may do with a name, where its text does not tell.
import { namesInCode } from "../../postgres/sql/definitions.js";
import type { Draft } from "../draft/draft.js";
import { Excerpt } from "./excerpt.js";
import type { LeavingName } from "./leaving.js";
import type { Reading } from "./reading.js";
import { readingsOf, type Survey, type Surveyed, useOf } from "./survey.js";

const isReadable = ({ routine }: Surveyed): boolean => ["sql", "plpgsql"].includes(routine.language);

function wordsIn(text: string): Set<string> {
  return new Set([text, text.toLowerCase()].flatMap((each) => each.split(/[^\p{L}\p{N}_]+/u)));
}

/** What its dynamic SQL may be built from. */
function stringsOf({ routine: { body } }: Surveyed): string {
  try {
    return Excerpt.of(body)
      .tokens.flatMap(({ kind, text }) => (kind === "string" ? [text] : []))
      .join(" ");
  } catch {
    return body;
  }
}

function mayName(surveyed: Surveyed, { table, column }: LeavingName): boolean {
  const readings = readingsOf(surveyed);
  const label = useOf(table);
  if (column !== undefined && readings.some(({ partlyKnown }) => partlyKnown.has(label))) return true;
  const unread = readings.flatMap((reading) => reading.unread);
  if (unread.length === 0) return false;
  const words = wordsIn([...unread, isReadable(surveyed) ? stringsOf(surveyed) : ""].join(" "));
  const holds = (name: string): boolean => [...wordsIn(name)].some((word) => words.has(word));
  if (column === undefined) return holds(table.stored.name);
  const isHanded = ({ context: { trigger, given } }: Reading): boolean =>
    [trigger?.row, ...given].some((row) => row?.label === label);
  const takesRow = surveyed.routine.parameters.some(({ row }) => row?.name === table.stored.name);
  return holds(column) && (isReadable(surveyed) || holds(table.stored.name) || takesRow || readings.some(isHanded));
}

export function warnOfUnread(draft: Draft, leaving: LeavingName, functions: readonly Surveyed[]): void {
  const { label, phase, table, column } = leaving;
  const check = `Check it: that name goes at \`${phase}\`.`;
  for (const surveyed of functions) {
    const { signature, language, body } = surveyed.routine;
    const why = isReadable(surveyed) ? "runs dynamic SQL" : `is written in ${language}`;
    if (mayName(surveyed, leaving))
      draft.warnings.add(`The function ${signature} ${why}, and may name ${label}. ${check}`);
    // A key that matches no column is skipped without an error.
    if (
      column !== undefined &&
      leaving.to !== undefined &&
      readingsOf(surveyed).some(({ filledByKey }) => filledByKey.has(useOf(table)))
    )
      draft.warnings.add(
        `The function ${signature} fills a row by its keys, and ignores the key for ${label} from \`${phase}\` on. Its callers must then send ${leaving.to}.`,
      );
    const isTriggered = [...surveyed.handed.keys()].some((by) => typeof by !== "string" && table.includes(by.table));
    const words = column === undefined && leaving.to !== undefined && isTriggered ? namesInCode(body) : undefined;
    if (words?.has("tg_table_name") || words?.has("tg_relname"))
      draft.warnings.add(
        `The function ${signature} reads its table's name, which is ${leaving.to} from \`${phase}\` on.`,
      );
  }
}

export function warnOfRetyped(draft: Draft, survey: () => Survey): void {
  for (const table of draft.tables) {
    for (const { found, type, shadow } of table.columns) {
      if (!found || (!shadow && type === found.type)) continue;
      const use = useOf(table, found.name);
      const unsure: LeavingName = { table, column: found.name, use, label: "", to: undefined, phase: "switch-reads" };
      for (const surveyed of survey().all) {
        const isNamed = readingsOf(surveyed).some(({ sites }) => sites.some(({ site }) => site.use === use));
        if (!isNamed && !mayName(surveyed, unsure)) continue;
        const { signature, owned } = surveyed.routine;
        const stale = owned ? "" : " It is another role's, so sessions that have called it fail until they reconnect.";
        const verb = isNamed ? "names" : "may name";
        draft.warnings.add(
          `The function ${signature} ${verb} ${found.name}. Check that it suits the new type.${stale}`,
        );
      }
    }
  }
}
