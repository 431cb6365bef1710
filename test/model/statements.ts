// Random statements in the habits of ORMs. Each is written twice: for the table under the plan, and for the plain one.
import fc from "fast-check";
import { plainName, type Stage } from "./plain-table.js";
import { columnBehind, isRemoved, namesIn, type Release, type Table } from "./tables.js";

export type Row = Record<string, string | null>;

const cell = fc.oneof(
  { weight: 7, arbitrary: fc.nat(15) },
  { weight: 3, arbitrary: fc.constantFrom("null", "null", "default", "default", "same", "huge") },
);
/** One for each column that a release can know. Undefined leaves the column out. */
const cells = fc.array(fc.option(cell, { nil: undefined, freq: 2 }), { minLength: 7, maxLength: 7 });

export const anyStatement = fc.record({
  habit: fc.constantFrom(
    ...(["update", "update", "update all", "update key", "insert", "insert", "upsert", "upsert", "delete"] as const),
    ...(["stale save", "stale save", "save again", "save again", "fresh save", "fresh save"] as const),
    ...(["clone", "populate", "delete parent", "tick"] as const),
  ),
  release: fc.constantFrom<Release>("old", "new"),
  /** Picks the row, and whatever else the habit has to choose. */
  pick: fc.nat(999),
  rows: fc.oneof(fc.tuple(cells), fc.array(cells, { minLength: 1, maxLength: 3 })),
  /** Otherwise the next statement is in the same transaction. */
  commits: fc.boolean(),
});
export type Statement = typeof anyStatement extends fc.Arbitrary<infer Value> ? Value : never;
type Cells = Statement["rows"][number];

export interface Scene {
  readonly table: Table;
  readonly stage: Stage;
  /** From then on a null in a new column is meant, even if the plan is still `filling`. */
  readonly isVerified: boolean;
  /** `select *` as it is now, and as this release has loaded it at some time. */
  readonly rows: readonly Row[];
  readonly loaded: readonly Row[];
  /** The object that this release saved last: what it had loaded, with its edits. */
  readonly saved: Row | undefined;
  /** What `select *` returns now. */
  readonly columns: readonly string[];
  readonly plainRows: readonly Row[];
}

const literal = (value: string | null | undefined) => (value == null ? "null" : `'${value}'`);
const isOurs = (name: string) => name.startsWith("_bellows_");
const only = (row: Row, keeps: (name: string) => boolean): Row =>
  Object.fromEntries(Object.entries(row).filter(([name]) => keeps(name)));
const literals = (row: Row) => Object.fromEntries(Object.entries(row).map(([name, value]) => [name, literal(value)]));
const forPlain = <Value>(row: Record<string, Value>) =>
  Object.fromEntries(Object.entries(row).map(([name, value]) => [plainName(name), value]));
const named = (names: string[]) => `'{${names.map(plainName).join(",")}}'`;
const assignments = (set: Row) => Object.entries(set).map(([name, value]) => `${name} = ${value}`);

interface Written {
  readonly real: string;
  readonly plain: string;
  readonly saved?: Row;
}

/** The same statement for both tables, or nothing if the habit has nothing to work on. */
export function write({ habit, release, pick, rows: cellRows }: Statement, scene: Scene): Written | undefined {
  const { table, stage } = scene;
  const own = namesIn(table, release);
  const key = own[0];
  const choose = <Item>(items: readonly Item[]): Item | undefined => items[pick % items.length];
  const returning = `returning ${own.map((name) => `${name}::text`).join(", ")}`;
  const both = (real: string, plain = real) => ({
    real: `${real} ${returning}`,
    plain: `${plain} ${returning}`.replaceAll("_renamed", ""),
  });

  /** Bellows fills these nulls where a plain table refuses them. */
  function isKnownLimit(name: string, value: Cells[number]) {
    const column = columnBehind(table, name);
    // In the new name of an identity, which gets a number.
    if (name === "id_renamed") return value === "null" && column?.default === "identity" && stage !== "done";
    // In a required derived column of a row that moves to another partition, which is an insert there.
    const isRequired = name.endsWith("_derived") && column?.newRequired;
    return isRequired && table.partitioned && habit === "update key" && (value === "null" || value === "default");
  }

  function valuesOf(row: Cells, current: Row = {}): Row {
    const values = own.flatMap((name, at) => {
      const value = row[at];
      if (value === undefined) return [];
      if (isKnownLimit(name, value)) return [];
      if (value === "null" || value === "default") return [[name, value]];
      if (name === key) return [[name, `'${101 + (typeof value === "number" ? value : 0)}'`]];
      if (value === "same") return [[name, literal(current[name] ?? "1")]];
      const isRetyped = columnBehind(table, name)?.change === "retype";
      if (value === "huge") return [[name, isRetyped ? "'5000000000'" : "'2'"]];
      return [[name, `'${name.endsWith("_new") ? 10 * (value % 10) + (value > 9 ? 5 : 0) : value % 10}'`]];
    });
    return Object.fromEntries(values);
  }

  function update(set: Row, where: string, plainSet = set) {
    if (Object.keys(set).length === 0) return undefined;
    const plain = [...assignments(forPlain(plainSet)), `named = ${named(Object.keys(plainSet))}`];
    return both(`update t set ${assignments(set).join(", ")}${where}`, `update t set ${plain.join(", ")}${where}`);
  }

  function insert() {
    const rows = cellRows.map((row) => valuesOf(row));
    const hasKey = key in rows[0] || table.columns[0].default === "none";
    const list = own.filter((name) => (name === key ? hasKey || Object.keys(rows[0]).length === 0 : name in rows[0]));
    const tuples = rows.map((row, at) =>
      list.map((name) => row[name] ?? (name === key && hasKey ? `'${101 + ((pick + at) % 16)}'` : "default")),
    );
    // A row that gives a renamed serial its value may leave a gap, so the later rows' numbers would not be fixed.
    for (const [at, name] of list.entries()) {
      const mayLeaveGap = name.endsWith("_renamed") && /serial|identity/.test(columnBehind(table, name)?.default ?? "");
      if (!mayLeaveGap || tuples.every((row) => row[at] === "default")) continue;
      for (const [place, row] of tuples.entries()) row[at] = row[at].replace("default", `'${120 + place}'`);
    }
    const real = `insert into t (${list.join(", ")}) values ${tuples.map((row) => `(${row.join(", ")})`).join(", ")}`;
    const plainTuples = tuples.map((row) => `(${row}, ${named(list.filter((_, at) => row[at] !== "default"))})`);
    const plain = `insert into t (${list}, named) values ${plainTuples}`;
    if (habit === "insert") return both(real, plain);
    const target = choose(own.filter((name) => name === key || isUniqueKey(name)));
    const set = list.filter((name) => name !== key && name !== target).slice(0, pick % 5);
    const action = `do update set ${set.map((name) => `${name} = excluded.${name}`).join(", ")}`;
    const [onReal, onPlain] =
      set.length > 0 ? [action, `${action}, named = ${named(set)}`] : ["do nothing", "do nothing"];
    return both(`${real} on conflict (${target}) ${onReal}`, `${plain} on conflict (${target}) ${onPlain}`);
  }

  const isUniqueKey = (name: string) => columnBehind(table, name)?.unique && !/_(new|derived)$/.test(name);

  /** What the plain table learns from the columns that a release carries along without knowing them. */
  function carried(row: Row) {
    const isUnfilled = (name: string) =>
      stage === "filling" && !scene.isVerified && row[name] === null && name.includes("_");
    const isCopy = (name: string) => columnBehind(table, name)?.change === "rename" && !name.endsWith("_derived");
    return only(row, (name) => !isOurs(name) && !own.includes(name) && !isUnfilled(name) && !isCopy(name));
  }

  /** It carries the hidden columns too, from the row that it copies. */
  function insertWhole(source: string, visible: Row, copied: Row = {}) {
    const hidden = table.columns.filter((column) => stage === "switched" && isRemoved(column));
    const plainRow = { ...Object.fromEntries(hidden.map(({ name }) => [name, literal(copied[name])])), ...visible };
    const list = Object.keys(plainRow);
    const plain = `insert into t (${list}, named) values (${Object.values(plainRow)}, ${named(list)})`;
    return both(`insert into t select * from ${source}`, plain);
  }

  const current = choose(scene.rows);
  const values = valuesOf(cellRows[0], current);
  const edits = only(values, (name) => name !== key);
  const plainEdits = only(edits, (name) => edits[name] !== "default");
  const newKey = `'${101 + (Math.floor(pick / 7) % 16)}'`;
  const json = (row: Row) =>
    `'{${Object.entries(row).map(([name, value]) => `"${name}": ${value?.replaceAll("'", '"')}`)}}'`;

  if (habit === "insert" || habit === "upsert") return insert();
  if (habit === "tick") {
    // When a row is filled is not fixed, so the clock stands still meanwhile.
    const sql = "update clock set ticks = ticks % 6 + 1";
    return stage === "filling" ? undefined : { real: sql, plain: sql };
  }
  if (habit === "delete parent") {
    const sql = `delete from parents where id = ${pick % 9}`;
    return { real: sql, plain: sql };
  }
  if (habit === "populate") {
    const row = { ...plainEdits, [key]: newKey };
    const nulls = Object.fromEntries(scene.columns.map((name) => [name, null]));
    const plainRow = { ...literals({ ...carried(nulls), ...only(nulls, (name) => own.includes(name)) }), ...row };
    return insertWhole(`jsonb_populate_record(null::t, ${json(row)})`, plainRow);
  }
  const withEdits = (written: Written | undefined, loaded: Row) => {
    const edited = Object.entries(plainEdits).map(([name, sql]) => [name, sql === "null" ? null : sql?.slice(1, -1)]);
    return written && { ...written, saved: { ...loaded, ...Object.fromEntries(edited) } };
  };
  if (habit === "stale save" || habit === "save again") {
    const loaded = habit === "save again" ? scene.saved : choose(scene.loaded);
    if (!loaded) return undefined;
    // A stale value in the other release's column could not be told from that release's own write.
    const row = literals(only(loaded, (name) => own.includes(name) || (isOurs(name) && scene.columns.includes(name))));
    const set = { ...row, ...plainEdits };
    const visible = only(set, (name) => !isOurs(name));
    return withEdits(update(set, ` where ${key} = ${loaded[key]}`, visible), loaded);
  }
  if (!current) return undefined;
  const where = ` where ${key} = ${current[key]}`;
  const mine = literals(only(current, (name) => own.includes(name)));
  if (habit === "delete") return both(`delete from t${where}`);
  if (habit === "update") return update(edits, where);
  if (habit === "update key") return update({ ...edits, [key]: newKey }, where);
  if (habit === "update all") return update(Object.fromEntries(Object.entries(plainEdits).slice(0, 1)), "");
  if (habit === "fresh save") {
    const visible = { ...literals(carried(current)), ...mine, ...plainEdits };
    return withEdits(update({ ...literals(current), ...plainEdits }, where, visible), current);
  }

  // A clone. Where both shapes have public names, the new one wins unless it is null, so only such edits are made.
  const wins = (name: string, value: string | null) => {
    const column = columnBehind(table, name);
    const hasTwoNames = column && ["rename", "replace"].includes(column.change) && !name.endsWith("_derived");
    return !hasTwoNames || ["before", "switched", "done"].includes(stage) || (release === "new" && value !== "null");
  };
  if (!wins(key, newKey)) return undefined;
  const changes = { ...only(plainEdits, (name) => wins(name, plainEdits[name])), [key]: newKey };
  return insertWhole(
    `jsonb_populate_record((select t from t${where}), ${json(changes)})`,
    { ...literals(carried(current)), ...mine, ...changes },
    scene.plainRows.find(({ id }) => id === current[key]),
  );
}
