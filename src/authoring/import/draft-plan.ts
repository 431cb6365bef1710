// One migration as the text of a plan.
import { loadPlan } from "../../compiler/load-plan.js";
import { isOnRows } from "../../plan/change-schema.js";
import { checksum } from "../../plan/checksum.js";
import { listPlanFiles } from "../../plan/read/plans-folder.js";
import { MIB } from "../../plan/read/text.js";
import type { Plan, PlanInput } from "../../plan/schema.js";
import type { PlanFormat } from "../scaffold/formats.js";
import { descriptionOf, schemaPath } from "../scaffold/scaffold.js";
import { planText } from "../scaffold/write.js";
import { commentOn, heading } from "./comments.js";
import { readSource, type Source } from "./read.js";
import type { ImportNote, ImportReport } from "./reports.js";
import { tooLarge, translate } from "./translate.js";

/** The plans folder that plans are written to. */
export class Destination {
  private counts: Promise<Map<string, number>> | undefined;

  constructor(readonly dir: string) {}

  /** How many plans before this one have the same changes. */
  async admit(changes: Plan["changes"]): Promise<number> {
    this.counts ??= this.count();
    const [counts, key] = [await this.counts, checksum({ changes })];
    const earlier = counts.get(key) ?? 0;
    counts.set(key, earlier + 1);
    return earlier;
  }

  private async count(): Promise<Map<string, number>> {
    const counts = new Map<string, number>();
    for (const file of await listPlanFiles(this.dir)) {
      // One that does not load is for `up` to report.
      const plan = await loadPlan(file).catch(() => undefined);
      const key = plan && checksum({ changes: plan.changes });
      if (key) counts.set(key, (counts.get(key) ?? 0) + 1);
    }
    return counts;
  }
}

/** dbmate, goose and sql-migrate keep the way back in the same file, under a comment. */
function withoutWayBack(source: Source): { source: Source; notes: ImportNote[] } {
  const marker = /^--\s*(?:migrate:|\+goose |\+migrate )(up|down)\b/i;
  if (!new RegExp(marker, "im").test(source.sql ?? "")) return { source, notes: [] };
  const notes: ImportNote[] = [];
  let isDown = false;
  const downs = (source.sql ?? "").split("\n").map((text, at) => {
    const direction = marker.exec(text)?.[1]?.toLowerCase();
    if (direction === "down") notes.push({ line: at + 1, kind: "skipped", message: "What undoes the migration" });
    if (direction) isDown = direction === "down";
    return isDown;
  });
  return { source: { ...source, statements: source.statements.filter(({ line }) => !downs[line - 1]) }, notes };
}

export async function draftPlan(
  path: string,
  name: string,
  format: PlanFormat,
  destination: Destination | undefined,
): Promise<ImportReport> {
  const { source, notes: undoing } = withoutWayBack(await readSource(path));
  const translation = translate(source);
  const notes = [...translation.notes, ...undoing].sort((one, other) => one.line - other.line);
  const nothing = { version: 1, id: null, file: null, plan: null, text: null, notes } as const;
  const changes = translation.changes.map(({ change }) => change);
  if (changes.length === 0) return nothing;
  const mayWrite = changes.some((change) => isOnRows(change) || change.op === "sql");
  const earlier = (mayWrite && (await destination?.admit(changes))) || 0;
  if (earlier > 0) {
    const message =
      "An earlier plan has the same changes, so this one has `repeat`. Remove it if it was imported twice.";
    notes.unshift({ line: 1, kind: "advice", message });
  }
  const draft = {
    description: descriptionOf(name),
    backfill: translation.firesTriggers ? { triggers: "fire" } : undefined,
    repeat: earlier > 0 ? `The migrations do this again, for run ${earlier + 1}` : undefined,
    changes,
  };
  // Without the fields that have no value.
  const plan: PlanInput = JSON.parse(JSON.stringify(draft));
  const text = planText(plan, format, {
    notes: heading({ ...translation, notes }),
    remarks: translation.changes.map(commentOn),
    ...(destination && { schema: schemaPath(destination.dir) }),
  });
  if (Buffer.byteLength(text) > MIB) throw tooLarge(source.file);
  return { ...nothing, plan, text };
}
