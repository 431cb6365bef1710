// Turns the places where a function names a column or a table into the edits that rename it there.
import { nameOf, scan, type TextRange, type Token } from "../../postgres/sql/parser.js";
import { ident } from "../../postgres/sql/quote.js";
import type { Owned, Site } from "../../postgres/sql/scope.js";
import { type Excerpt, indexOf, wordOf } from "./excerpt.js";
import type { Reading } from "./reading.js";

export type Edit = TextRange & { readonly text: string };

/** The new name of each use that has one. */
export type NewNames = ReadonlyMap<string, string>;

const AFTER_OUTPUT =
  ", ) ; from into where group having window order limit offset fetch for union intersect except on returning with".split(
    " ",
  );

/** With quotes only where it needs them. */
export function spelled(name: string): string {
  const isPlain = /^[a-z_][a-z0-9_]*$/.test(name) && !scan(name)[0]?.isReserved;
  return isPlain ? name : ident(name);
}

const isNamed = (token: Token | undefined, name: string): boolean => token?.kind === "word" && nameOf(token) === name;

function tokenOf({ form, at, skip = 0, name }: Site, tokens: readonly Token[]): Token | undefined {
  let first = tokens.findIndex(({ start }) => start >= at);
  if (form !== "field") return tokens.slice(first).filter((token) => isNamed(token, name))[skip];
  // The name that the search starts at is not the field.
  while (tokens[first]?.kind === "word" && wordOf(tokens[first + 1]) === ".") first += 2;
  return tokens.filter((token, place) => place > first && isNamed(token, name) && wordOf(tokens[place - 1]) === ".")[
    skip
  ];
}

/** The word inside a string constant. */
function inString({ at, name }: Site, excerpt: Excerpt, to: string): Edit[] | undefined {
  const token = excerpt.tokens.find(({ start }) => start >= at);
  if (!token || !/^\w+$/.test(name + to)) return undefined;
  const edits = excerpt
    .matches(new RegExp(`\\b${name}\\b`, "g"))
    .filter(({ start, end }) => start > token.start && end < token.end);
  return edits.length === 1 ? edits.map((range) => ({ ...range, text: to })) : undefined;
}

/** In the excerpt's own positions. Undefined if a person has to do it. */
function editsAt(
  site: Site,
  excerpt: Excerpt,
  names: NewNames,
  isTaken: (name: string) => boolean,
): Edit[] | undefined {
  const { form, name, use, owners = [], outputAt } = site;
  const { tokens } = excerpt;
  const to = names.get(use);
  if (to === undefined || form === "implied") return undefined;
  if (form === "string") return inString(site, excerpt, to);
  const finalOf = (end: Owned): string => spelled(names.get(end.use ?? "") ?? name);
  const column = (end: Owned): string => `${spelled(names.get(end.owner.use ?? "") ?? end.owner.name)}.${finalOf(end)}`;
  const [first] = owners;
  if (owners.length > 1 && owners.some(({ owner }) => owner.name === "")) return undefined;
  if (form === "using") {
    const at = tokens.findIndex(
      (token, place) => token.start > site.at && wordOf(token) === "using" && isNamed(tokens[place + 2], name),
    );
    const [start, end] = [tokens[at]?.start, tokens[at + 3]?.end];
    return start && end ? [{ start, end, text: `on ${owners.map(column).join(" = ")}` }] : undefined;
  }
  const token = tokenOf(site, tokens);
  if (!token) return undefined;
  // A bare name must not come to mean a variable, or another table's column.
  const text = first?.owner.name && (owners.length > 1 || isTaken(to)) ? column(first) : spelled(to);
  if (outputAt === undefined) return [{ ...token, text }];
  const from = tokens.findIndex(({ start }) => start >= outputAt);
  let end = indexOf(tokens, AFTER_OUTPUT, from);
  while (wordOf(tokens[end - 1]) === ".") end = indexOf(tokens, AFTER_OUTPUT, end + 1);
  const last = tokens[end - 1] ?? token;
  const alias = ` as ${spelled(name)}`;
  return last === token
    ? [{ ...token, text: text + alias }]
    : [
        { ...token, text },
        { ...last, text: last.text + alias },
      ];
}

/** In the positions of the body, in order. Undefined if any of the `leaving` uses has to be changed by hand. */
export function editsOf(reading: Reading, leaving: ReadonlySet<string>, names: NewNames): Edit[] | undefined {
  const edits = new Map<number, Edit>();
  for (const { site, excerpt, rangeNames } of reading.sites.filter((each) => leaving.has(each.site.use))) {
    // A CTE would take the table's place, and an alias would clash with it.
    if (site.isRange && rangeNames.has(names.get(site.use) ?? site.name)) return undefined;
    const found = editsAt(site, excerpt, names, (name) => reading.knows(name));
    if (!found) return undefined;
    for (const { text, ...range } of found) {
      const place = excerpt.locate(range);
      if (!place || (excerpt.isQuoted && /['"\\$%]/.test(text))) return undefined;
      // A second pass over a loop may have found that the old name is relied on.
      if (text.length >= (edits.get(place.start)?.text.length ?? 0)) edits.set(place.start, { ...place, text });
    }
  }
  return [...edits.values()].sort((a, b) => a.start - b.start);
}
