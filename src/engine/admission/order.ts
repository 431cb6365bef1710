// The order that plans ask for with `after`.
import { BellowsError } from "../../errors.js";
import { type Entry, pick } from "../inventory.js";
import type { Source } from "./sources.js";

export class Order {
  private readonly direct = new Map<string, readonly string[]>();

  /** Refuses unknown plans and circles. A plan that has started no longer waits for anything. */
  constructor(entries: readonly Entry[], sources: readonly Source[]) {
    for (const { id, definition, stored } of sources) {
      if (stored && stored.state !== "rolled-back") continue;
      this.direct.set(
        id,
        (definition.after ?? []).map((wanted) => resolve(entries, id, wanted)),
      );
    }
    const cleared = new Set<string>();
    for (const id of this.direct.keys()) this.refuseCircles([id], cleared);
  }

  after(id: string): readonly string[] {
    return this.direct.get(id) ?? [];
  }

  /** Whether `id` waits for `other`, directly or through further plans. */
  follows(id: string, other: string): boolean {
    const reached = new Set(this.after(id));
    for (const each of reached) for (const next of this.after(each)) reached.add(next);
    return reached.has(other);
  }

  private refuseCircles(path: readonly string[], cleared: Set<string>): void {
    const id = path.at(-1) ?? "";
    if (cleared.has(id)) return;
    for (const next of this.after(id)) {
      if (path.includes(next)) {
        const circle = [...path.slice(path.indexOf(next)), next].join(" → ");
        throw new BellowsError("invalid_plan", `\`after\` goes in a circle: ${circle}.`, "Remove one of these links.");
      }
      this.refuseCircles([...path, next], cleared);
    }
    cleared.add(id);
  }
}

function resolve(entries: readonly Entry[], id: string, wanted: string): string {
  try {
    return pick(entries, wanted).id;
  } catch (error) {
    if (!(error instanceof BellowsError)) throw error;
    throw new BellowsError("invalid_plan", `\`after\` of plan ${id} is wrong. ${error.message}`, error.hint);
  }
}
