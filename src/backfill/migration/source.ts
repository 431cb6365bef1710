// What a transform was given, tied to the server's text for it. JavaScript rounds numbers and times, and the text does not.
import pg from "pg";

const { JSON: JSON_TYPE, JSONB } = pg.types.builtins;
const TEXT_ARRAY: number = 1009;
export const JSON_TYPES: readonly number[] = [JSON_TYPE, JSONB];
export const JSON_ARRAY_TYPES: readonly number[] = [199, 3807];
const JSON_TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:]/g;

/** An array as the server prints it, taken apart. */
type Texts = string | null | readonly Texts[];

export const isObject = (value: unknown): value is Readonly<Record<string, unknown>> =>
  typeof value === "object" && value !== null;

/** An array or a plain object: what has parts that can be moved one by one. */
export const hasParts = (value: unknown): value is Readonly<Record<string, unknown>> =>
  Array.isArray(value) || (isObject(value) && [Object.prototype, null].includes(Object.getPrototypeOf(value)));

/** Equal for values that JavaScript cannot tell apart. */
export function fingerprint(value: unknown): string {
  if (!isObject(value))
    return Object.is(value, -0) ? "-0" : typeof value === "string" ? JSON.stringify(value) : String(value);
  if (value instanceof Date) return `@${value.getTime()}`;
  if (value instanceof Uint8Array) return `x${Buffer.from(value).toString("hex")}`;
  if (Array.isArray(value)) return `[${value.map(fingerprint)}]`;
  const fields = Object.entries(value).map(([key, part]) => `${JSON.stringify(key)}:${fingerprint(part)}`);
  return `${Object.getPrototypeOf(value)?.constructor.name ?? "Object"}{${fields.sort()}}`;
}

/** The text of each member of a JSON object or array. */
function splitJson(text: string): Map<string, string> {
  const members = new Map<string, string>();
  let [depth, start] = [0, 0];
  let key: string | undefined;
  for (const { 0: token, index } of text.matchAll(JSON_TOKENS)) {
    if (depth === 1 && ":,]}".includes(token)) {
      const piece = text.slice(start, index).trim();
      if (token !== ":" && piece) members.set(key ?? String(members.size), piece);
      key = token === ":" ? JSON.parse(piece) : undefined;
      start = index + 1;
    }
    if ("[{".includes(token) && depth++ === 0) start = index + 1;
    if ("]}".includes(token)) depth--;
  }
  return members;
}

/** A column's value as it was read, or a part of one. It is taken apart only if the transform changes something. */
export class Source {
  private knownParts?: ReadonlyMap<string, Source>;
  private knownPrint?: string;

  constructor(
    /** A copy that the transform never sees. */
    readonly value: unknown,
    private readonly texts: Texts,
    /** Its text, or that of its elements, is JSON. */
    readonly isJson: boolean,
    readonly lowerBounds: readonly number[] = [],
  ) {}

  /** Undefined for an SQL array, which has only its parts, and for an SQL null. */
  get text(): string | undefined {
    return typeof this.texts === "string" ? this.texts : undefined;
  }

  /** Zero for what is no SQL array. */
  get dimensions(): number {
    return Array.isArray(this.texts) ? 1 + (this.parts.get("0")?.dimensions ?? 0) : 0;
  }

  get print(): string {
    this.knownPrint ??= fingerprint(this.value);
    return this.knownPrint;
  }

  get parts(): ReadonlyMap<string, Source> {
    const { value, texts, isJson } = this;
    if (this.knownParts || !hasParts(value)) return this.knownParts ?? new Map();
    const pieces: Iterable<[string, Texts]> =
      typeof texts === "string" ? splitJson(isJson ? texts : "") : Object.entries(texts ?? []);
    this.knownParts = new Map([...pieces].map(([key, piece]) => [key, new Source(value[key], piece, isJson)]));
    return this.knownParts;
  }

  holds(value: unknown): boolean {
    return typeof value === typeof this.value && fingerprint(value) === this.print;
  }
}

const origins = new WeakMap<object, () => Source | undefined>();

/** Where an object that a transform was given came from, even if it has been edited since. */
export const originOf = (value: unknown): Source | undefined => (isObject(value) ? origins.get(value)?.() : undefined);

function remember(value: unknown, find: () => Source | undefined): void {
  if (isObject(value)) origins.set(value, find);
  if (!hasParts(value)) return;
  for (const [key, part] of Object.entries(value)) if (isObject(part)) remember(part, () => find()?.parts.get(key));
}

export interface Cell {
  readonly type: number;
  /** For the transform, in the form that `pg` gives an application. */
  readonly given: unknown;
  readonly source: Source;
}

export function readCell(text: string | null, type: number): Cell {
  if (text === null) return { type, given: null, source: new Source(null, null, false) };
  const parse = pg.types.getTypeParser(type);
  const [given, value]: unknown[] = [parse(text), parse(text)];
  const isArray = Array.isArray(value) && !JSON_TYPES.includes(type);
  const bounds = isArray ? [...(/^\[.*?=/.exec(text)?.[0] ?? "").matchAll(/\[(-?\d+):/g)] : [];
  const source = new Source(
    value,
    isArray ? pg.types.getTypeParser(TEXT_ARRAY)(text) : text,
    // An application may have told `pg` to leave JSON as text.
    [...JSON_TYPES, ...JSON_ARRAY_TYPES].includes(type) && value !== text,
    bounds.map(([, lower]) => Number(lower)),
  );
  remember(given, () => source);
  return { type, given, source };
}
