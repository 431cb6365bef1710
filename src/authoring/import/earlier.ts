// Finds the pieces that share something with the next one, in a time that does not grow with their number.
import { kindOf, type ObjectUse, type Overlap } from "./objects-used.js";

export interface Link<Item> extends Overlap {
  readonly item: Item;
}

/**
 * Of the items that use a thing in the same way and have the same `likeness`, it keeps only the latest. So a likeness
 * must hold all that the caller asks of an item, and there must be few different ones.
 */
export class Earlier<Item> {
  private readonly shelves = new Map<string, Map<string, { item: Item; use: ObjectUse }>>();

  /** `hasSchemas` says that two different schemas are named, so that they can tell tables apart. */
  constructor(private readonly hasSchemas: boolean) {}

  add(item: Item, uses: readonly ObjectUse[], likeness: string): void {
    for (const use of uses) {
      const kept = { item, use };
      const own = use.foreign ? `${likeness} foreign` : likeness;
      for (const schema of this.hasSchemas ? [`=${use.schema ?? ""}`, ""] : [""]) {
        let key = `${Number(use.write)}${schema}`;
        for (const part of use.path) {
          this.put(`${key}\0\0`, own, kept);
          key += `\0${part}`;
        }
        this.put(key, own, kept);
      }
    }
  }

  linksOf(uses: readonly ObjectUse[]): Link<Item>[] {
    const links: Link<Item>[] = [];
    for (const later of uses) {
      const take = (key: string): void => {
        for (const { item, use: earlier } of this.shelves.get(key)?.values() ?? [])
          links.push({ item, earlier, later, kind: kindOf(earlier, later) });
      };
      for (const schema of this.hasSchemas && later.schema !== undefined ? [`=${later.schema}`, "="] : [""])
        for (const write of later.write ? [0, 1] : [1]) {
          let key = `${write}${schema}`;
          take(key);
          for (const part of later.path) {
            key += `\0${part}`;
            take(key);
          }
          // Whatever lies under the path.
          take(`${key}\0\0`);
        }
    }
    return links;
  }

  private put(key: string, likeness: string, kept: { item: Item; use: ObjectUse }): void {
    const shelf = this.shelves.get(key);
    if (shelf) shelf.set(likeness, kept);
    else this.shelves.set(key, new Map([[likeness, kept]]));
  }
}

export function hasSchemas(pieces: readonly { readonly objectsUsed: readonly ObjectUse[] }[]): boolean {
  return new Set(pieces.flatMap(({ objectsUsed }) => objectsUsed.flatMap(({ schema }) => schema ?? []))).size > 1;
}
