// A plan's schemas in a few lines, however many there are.
import type { PlanStatus, SchemaStatus } from "../../engine/reports.js";
import type { SchemaList, Schemas } from "./page/model.js";

const MOST_NAMED = 5;
const MOST_CHARACTERS = 300;

/** From the trouble, through the work, to the finished. */
const ORDER = ["failed", "rolled-back", "paused", "running", "pending", "waiting", "done", "skipped"] as const;

function shortened(message: string): string {
  return message.length > MOST_CHARACTERS ? `${message.slice(0, MOST_CHARACTERS)}…` : message;
}

/** Those that are running, the one that began first at the front. */
export function longestRunning<Schema extends Pick<SchemaStatus, "state" | "since">>(all: readonly Schema[]): Schema[] {
  const running = all.filter(({ state }) => state === "running");
  return running.sort((one, other) => (one.since ?? "").localeCompare(other.since ?? ""));
}

export function summarizeSchemas({ schemas, state, error: shown }: PlanStatus): Schemas | null {
  if (!schemas) return null;
  const those = (wanted: SchemaStatus["state"]): SchemaStatus[] => schemas.filter((each) => each.state === wanted);
  const list = (title: SchemaList["title"], all: readonly SchemaStatus[]): SchemaList => ({
    title,
    count: all.length,
    named: all.slice(0, MOST_NAMED).map(({ name, phase, since, error }) => ({
      name,
      phase,
      since,
      // The plan's own error already has its schemas' causes.
      cause: error && !shown ? shortened(error.message) : null,
    })),
  });
  return {
    total: schemas.length,
    counts: ORDER.map((each) => ({ state: each, count: those(each).length })).filter(({ count }) => count > 0),
    lists: [
      list("Failed", those("failed")),
      list("Slowest", longestRunning(schemas)),
      list("Rolled back", state === "rolled-back" ? [] : those("rolled-back")),
      list("Not run in", state === "done" || state === "waiting" ? those("pending") : []),
    ].filter(({ count }) => count > 0),
  };
}
