// Finds where the parts of a transform's result came from. An object is known by itself, and a number only by its value.
import { fingerprint, hasParts, isObject, originOf, type Source } from "./source.js";

/** They differ by more than trailing zeros. */
const differ = (sources: readonly Source[]): boolean =>
  new Set(sources.map(({ text }) => text?.replace(/\.0*$|(\.\d*[1-9])0+$/, "$1"))).size > 1;

function byPrint<Item extends { readonly print: string }>(items: Iterable<Item>): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const group = groups.get(item.print) ?? [];
    group.push(item);
    groups.set(item.print, group);
  }
  return groups;
}

/** For each element, the one of `base` that it was: the one in its place, or else an equal one, in their order. */
export function pairElements(list: readonly unknown[], base: Source | undefined): (Source | undefined)[] {
  const parts = [...(base?.parts.values() ?? [])];
  const paired = Array.from(list, (_, at) => (parts.length === list.length ? parts[at] : undefined));
  const elements = Array.from(list, (value, at) => ({ at, print: fingerprint(value) }));
  const moved = elements.filter(({ at, print }) => paired[at]?.print !== print);
  const free = byPrint(parts.filter((part, at) => paired[at] !== part || part.print !== elements[at]?.print));
  for (const [print, group] of byPrint(moved)) {
    const equal = free.get(print) ?? [];
    // Some were removed, and their values do not say which.
    if (group.length < equal.length && differ(equal)) continue;
    for (const [turn, { at }] of group.entries()) paired[at] = equal[turn] ?? paired[at];
  }
  return paired;
}

function sharedParts(value: Readonly<Record<string, unknown>>, source: Source): number {
  if (!Array.isArray(value)) return [...source.parts].filter(([key, part]) => part.holds(value[key])).length;
  const prints = new Set([...source.parts.values()].map(({ print }) => print));
  return value.filter((element) => prints.has(fingerprint(element))).length;
}

const leaves = (source: Source): Source[] =>
  hasParts(source.value) ? [...source.parts.values()].flatMap(leaves) : [source];

/** What was read of one row. */
export class RowSources {
  private knownLeaves?: Map<string, Source[]>;

  constructor(private readonly columns: readonly Source[]) {}

  /** What a column's new value was made from. A new list or object is taken for an edit of the one most like it. */
  baseOf(value: unknown, own: Source): Source {
    const origin = originOf(value);
    if (origin || !hasParts(value) || own.holds(value)) return origin ?? own;
    const candidates = [own, ...this.columns.flatMap((column) => [column, ...column.parts.values()])];
    const scores = candidates.map((each) =>
      hasParts(each.value) && Array.isArray(each.value) === Array.isArray(value) ? sharedParts(value, each) : 0,
    );
    return candidates[scores.indexOf(scores.reduce((most, score) => Math.max(most, score)))] ?? own;
  }

  /** The source that holds just this value, if there is one. `expected` is what stood in its place. */
  find(value: unknown, expected: Source | undefined): Source | undefined {
    const known = originOf(value) ?? expected;
    if (known?.holds(value)) return known;
    // Only these lose something when they are written afresh. A string could be taken for JSON text.
    const isFragile =
      typeof value === "number"
        ? !Number.isSafeInteger(value)
        : value instanceof Date || (typeof value === "string" && looksLikeJson(value));
    if (!isFragile) return undefined;
    this.knownLeaves ??= byPrint(this.columns.flatMap(leaves));
    const equal = (this.knownLeaves.get(fingerprint(value)) ?? []).filter(
      ({ isJson }) => isJson || typeof value !== "string",
    );
    if (isObject(value)) return differ(equal) ? undefined : equal[0];
    // One that JavaScript holds exactly may be a float, or the transform's own.
    const rounded = equal.filter(({ text }) => /\d{16}/.test(text?.replace(".", "") ?? ""));
    if (typeof value === "number" && differ(rounded)) {
      const numbers = [...new Set(rounded.map(({ text }) => text))].join(" or ");
      throw new Error(`it could be ${numbers}, which JavaScript cannot tell apart. Move such numbers with \`set\``);
    }
    return rounded[0] ?? equal[0];
  }
}

export const looksLikeJson = (text: string): boolean => /^\s*[[{]/.test(text);
