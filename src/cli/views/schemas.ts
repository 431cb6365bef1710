// A plan's schemas in a few lines, however many there are.
import type { PlanStatus, SchemaStatus } from "../../engine/reports.js";
import { count, duration } from "./format.js";

const NAMED = 5;

export function someOf(names: readonly string[]): string {
  return names.slice(0, NAMED).join(", ") + (names.length > NAMED ? ` and ${count(names.length - NAMED)} more` : "");
}

export function schemaCounts(schemas: readonly SchemaStatus[]): string {
  const counts = new Map<string, number>();
  for (const { state } of schemas) counts.set(state, (counts.get(state) ?? 0) + 1);
  return `Schemas: ${[...counts].map(([state, n]) => `${count(n)} ${state}`).join(", ") || "none"}`;
}

export function schemaLines({ schemas, state }: PlanStatus, now: number = Date.now()): string[] {
  if (!schemas) return [];
  const named = (label: string, items: readonly string[]): string[] =>
    items.length > 0 ? [`${label}: ${someOf(items)}`] : [];
  const those = (wanted: SchemaStatus["state"]): SchemaStatus[] => schemas.filter((each) => each.state === wanted);
  const names = (wanted: SchemaStatus["state"]): string[] => those(wanted).map(({ name }) => name);
  const slowest = those("running")
    .map(({ name, phase, since }) => ({ name, phase, seconds: Math.max(0, now - Date.parse(since ?? "")) / 1000 || 0 }))
    .sort((one, other) => other.seconds - one.seconds);
  return [
    schemaCounts(schemas),
    ...named("Failed", names("failed")),
    ...named(
      "Slowest",
      slowest.map(({ name, phase, seconds }) => `${name} (${phase}, ${duration(seconds * 1000)})`),
    ),
    ...named("Rolled back", state === "rolled-back" ? [] : names("rolled-back")),
    ...named("Not run in", state === "done" || state === "waiting" ? names("pending") : []),
  ];
}
