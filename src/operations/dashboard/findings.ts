// A gate's evidence and a backfill's health, as the page lists them.

import { several, time } from "../../engine/gates/evidence/words.js";
import type { Evidence, Health, Signal, StatementUse, Usage } from "../../engine/reports.js";
import type { Finding, Tone } from "./page/model.js";

const SIGNAL_NAMES: readonly (readonly [keyof Health, string])[] = [
  ["replicaLag", "Replica lag"],
  ["replicaLagBytes", "Replica lag in bytes"],
  ["archiveBacklog", "Archive backlog"],
  ["lockWaiters", "Lock waiters"],
  ["probe", "Probe"],
];
const SIGNAL_TONES: Readonly<Record<Signal["state"], Tone>> = {
  ok: "good",
  holding: "warn",
  unknown: "idle",
  off: "idle",
};
const USAGE_TONES: Readonly<Record<Usage["verdict"], Tone>> = { seen: "bad", "not-seen": "good", unknown: "warn" };

function listed(statements: readonly StatementUse[]): Finding["statements"] {
  return statements.map(({ query, calls, role }) => ({ sql: query, note: `${several(calls, "call")} by ${role}` }));
}

function usageFindings({ verdict, windowMs, watchedMs, writes, statements, stars, unknowns }: Usage): Finding[] {
  const sentences = [
    watchedMs < windowMs ? `Watched for ${time(watchedMs)} of ${time(windowMs)}.` : `Watched for ${time(watchedMs)}.`,
    ...writes.map(({ table, count }) => `${several(count, "write")} through the old shape of ${table}.`),
    ...unknowns,
  ];
  const use: Finding = {
    label: "Use of the old shape",
    verdict: verdict.replace("-", " "),
    tone: verdict === "not-seen" && watchedMs < windowMs ? "warn" : USAGE_TONES[verdict],
    detail: sentences.join(" "),
    statements: listed(statements),
  };
  if (stars.length === 0) return [use];
  const detail = "These take every column, so they may rely on the old shape. They do not keep the gate shut.";
  return [use, { label: "SELECT *", verdict: "flagged", tone: "warn", detail, statements: listed(stars) }];
}

function soakFinding({ elapsedMs, requiredMs }: NonNullable<Evidence["soak"]>): Finding {
  const isOver = elapsedMs >= requiredMs;
  const detail = `Waited ${time(elapsedMs)} of ${time(requiredMs)}.`;
  return { label: "Soak", verdict: isOver ? "over" : "not yet", tone: isOver ? "good" : "warn", detail };
}

export function evidenceFindings({ soak, checks, usage }: Evidence): Finding[] {
  return [
    ...(soak ? [soakFinding(soak)] : []),
    ...checks.map(({ name, holds, error }): Finding => {
      const verdict = holds ? "holds" : error ? "error" : "false";
      return { label: "Check", verdict, tone: holds ? "good" : "bad", detail: error ? `${name}: ${error}` : name };
    }),
    ...(usage ? usageFindings(usage) : []),
  ];
}

export function healthFindings(health: Health): Finding[] {
  return SIGNAL_NAMES.map(([name, label]) => {
    const { state, detail } = health[name];
    return { label, verdict: state, tone: SIGNAL_TONES[state], detail };
  });
}
