// Stores a checkout's edits of started plans, as `up` does, but never those of an older checkout.
import { createHash } from "node:crypto";
import { adoptEdits } from "../../engine/admission/sources.js";
import type { Context } from "../../engine/context.js";
import { note } from "../../engine/transitions.js";
import { inTurn } from "../../engine/waiting.js";
import { canonicalJson } from "../../plan/checksum.js";
import { isInFlight } from "../../plan/lifecycle.js";
import type { Plan } from "../../plan/schema.js";
import { lockKey } from "../../postgres/connection/advisory-lock.js";
import { readEvents } from "../../store/events.js";
import { readPlan } from "../../store/plans.js";
import { APPS } from "./compatibility.js";
import { type Finding, isUnknown } from "./survey.js";

const rank = ({ app = "old" }: Plan): number => APPS.indexOf(app);

/** Names everything but `app`. The history keeps it, so that settings which were replaced are known again. */
function settingsOf(definition: Plan): string {
  const digest = createHash("sha256").update(canonicalJson({ ...definition, app: undefined }));
  return `settings ${digest.digest("hex").slice(0, 12)}`;
}

async function adopt(context: Context, id: string, definition: Plan, isOlder: boolean): Promise<void> {
  const { db, actor, logger } = context;
  const stored = await readPlan(db, id);
  const [mine, theirs] = [settingsOf(definition), settingsOf(stored.definition)];
  const wasReplaced =
    mine !== theirs &&
    (await readEvents(db, id)).some(({ event, reason }) => event === "edited" && reason.endsWith(mine));
  if (isOlder || wasReplaced || rank(definition) < rank(stored.definition)) {
    if (mine !== theirs && isInFlight(stored.state)) {
      logger.warn({ plan: id }, `Plan ${id} keeps the settings of a newer checkout. \`bellows up\` stores this one's.`);
    }
    const { app } = definition;
    if (rank(definition) <= rank(stored.definition)) return;
    return adoptEdits(context, { id, definition: { ...stored.definition, app }, stored });
  }
  await adoptEdits(context, { id, definition, stored });
  const now = await readPlan(db, id);
  if (settingsOf(now.definition) === theirs) return;
  await note(db, now, { event: "edited", by: actor, reason: `The file's ${mine} replace ${theirs}` });
}

export async function adoptNewerEdits(
  context: Context,
  findings: readonly Finding[],
  signal: AbortSignal | undefined,
): Promise<void> {
  const isOlder = findings.some((finding) => isUnknown(finding) && finding.state !== "rolled-back");
  for (const { id, definition, stored } of findings) {
    if (!definition || !stored || canonicalJson(definition) === canonicalJson(stored.definition)) continue;
    await context.db.session((session) =>
      inTurn(session, lockKey("edit", id), signal, () => adopt(context, id, definition, isOlder)),
    );
  }
}
