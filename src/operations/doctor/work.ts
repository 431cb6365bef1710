// The checks of work that is waiting: plans, the workers to run them, and notifications.

import { setTimeout as sleep } from "node:timers/promises";
import { channelsOf, type NotifyOptions } from "../../notify-options.js";
import type { Queryable } from "../../postgres/connection/session.js";
import type { Backlog } from "../../store/outbox.js";
import { unsubscribeSql } from "../../store/outbox.js";
import { currentStep, gateOf, type StoredPlan } from "../../store/stored-plan.js";
import { readLiveWorkers, readPulses } from "../../store/workers.js";
import { advice, type Finding, fine, orFine, problem } from "./finding.js";

/** Runs `read` on a snapshot of its own. */
export type Look = <Result>(read: (q: Queryable) => Promise<Result>) => Promise<Result>;

/** Longer than a worker takes to notice a plan, or to take over the reading of its health. */
const WATCH_MS = 4000;
const OVERDUE_SECONDS = 900;

/** Heartbeats would not do: `up` has none, a killed worker's lingers, and a live one may lack a plan's transform. */
async function findUnattended(look: Look, ids: readonly string[]): Promise<string[]> {
  const still = await look((q) => readPulses(q, ids));
  for (const end = performance.now() + WATCH_MS; still.size > 0 && performance.now() < end; ) {
    await sleep(200);
    const now = await look((q) => readPulses(q, [...still.keys()]));
    for (const [id, pulse] of still) if (now.get(id) !== pulse) still.delete(id);
  }
  return [...still.keys()];
}

export async function checkWorkers(look: Look, inFlight: readonly StoredPlan[]): Promise<Finding[]> {
  const running = inFlight.filter(({ state }) => state === "running").map(({ id }) => id);
  const findings = (await findUnattended(look, running)).map((id) =>
    problem(
      `Plan ${id} has work queued, and no live worker is taking it.`,
      `Start \`bellows worker\`, or run the command that \`bellows status ${id}\` names. A transform needs a worker with the plan's file.`,
    ),
  );
  const live = await look(readLiveWorkers);
  if (live.length > 0) return orFine(findings, `Live workers: ${live.join(", ")}.`);
  for (const plan of inFlight) {
    const gate = plan.state === "waiting" ? gateOf(currentStep(plan)) : null;
    if (!gate || !plan.definition.gates?.[gate]?.auto) continue;
    const message = `Plan ${plan.id} waits at the automatic gate ${gate}, and no worker is there to pass it.`;
    findings.push(advice(message, "Start `bellows worker`."));
  }
  return orFine(findings, running.length > 0 ? "A command is running the plans." : "No work waits for a worker.");
}

function judgeBacklog({ channel, count, oldestSeconds, lastError }: Backlog): Finding {
  const waiting = `Undelivered notifications for the ${channel}: ${count}, the oldest from ${Math.round(oldestSeconds / 60)} min ago.`;
  return (oldestSeconds > OVERDUE_SECONDS ? problem : advice)(
    `${waiting}${lastError ? ` The last try failed, as ${lastError}.` : ""}`,
    `A worker or \`bellows up\` that is set up with the ${channel} delivers them. If it is no longer wanted: ${unsubscribeSql(channel)}`,
  );
}

export function checkNotifications(backlog: readonly Backlog[], options: NotifyOptions | undefined): Finding[] {
  const channels = channelsOf(options);
  const findings = backlog.filter(({ count }) => count > 0).map(judgeBacklog);
  if (options?.webhook && !options.secret) {
    findings.push(advice("The webhook is not signed.", "Set BELLOWS_NOTIFY_SECRET, if the receiver can check it."));
  }
  if (channels.length === 0 && backlog.length === 0) return [fine("None are set up.")];
  return orFine(findings, "None is undelivered.");
}
