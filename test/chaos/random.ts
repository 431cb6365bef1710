import { createHash } from "node:crypto";

export type Random = ReturnType<typeof seeded>;

/** Numbers that depend on nothing but `name`, so that each step draws the same faults however the timing falls. */
export function seeded(...name: (string | number)[]) {
  let drawn = 0;
  const next = () => createHash("sha256").update(`${name}:${drawn++}`).digest().readUInt32BE() / 2 ** 32;
  const below = (limit: number) => Math.floor(next() * limit);
  return { next, below, pick: <T>(items: readonly T[]) => items[below(items.length)] as T };
}
