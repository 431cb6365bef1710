// Reads the changes that a conventional migration name stands for.

import type { PlanInput } from "../../plan/schema.js";
import { clip } from "../../postgres/sql/names.js";
import { type Column, guessType } from "./columns.js";

type Change = PlanInput["changes"][number];

export interface Sketch {
  readonly changes: readonly Change[];
  /** What the author still has to fill in or check. */
  readonly todo: readonly string[];
}

/** The parts of a name. One that its pattern lacks is empty. */
type Parts = Readonly<Record<"table" | "list" | "from" | "to" | "unique", string>>;
type Reader = (parts: Parts, columns: readonly Column[]) => Sketch;

/** No SQL parses like this, so a plan that still holds one loads, and is refused before it changes anything. */
const blank = (what: string): string => `<${what}>`;
const sure = (...changes: Change[]): Sketch => ({ changes, todo: [] });
const named = (columns: readonly Column[]): string[] => columns.map(({ column }) => column);

/** As PostgreSQL would name it. */
function nameFor(table: string, columns: readonly string[], suffix: string): string {
  return `${clip([table, ...columns].join("_"), 62 - suffix.length)}_${suffix}`;
}

function typed(columns: readonly Column[]): { shapes: (Column & { type: string })[]; todo: string[] } {
  const shapes = columns.map((each) => ({ ...each, type: each.type ?? guessType(each.column) }));
  const guessed = shapes.filter((_, at) => columns[at]?.type === undefined);
  return { shapes, todo: guessed.map(({ column, type }) => `Check the type of ${column}: ${type} is a guess.`) };
}

const createTable: Reader = ({ table }, columns) => {
  const { shapes, todo } = typed(columns);
  const id = named(columns).includes("id") ? [] : [{ column: "id", type: "bigint", identity: "always" as const }];
  const timestamps = !named(columns).some((column) => /^(created|updated)(_at|At)$/.test(column));
  return {
    changes: [{ op: "createTable", table, columns: [...id, ...shapes], primaryKey: ["id"], timestamps }],
    todo: columns.length > 0 ? todo : ["Add its columns."],
  };
};

const addColumns: Reader = ({ table }, columns) => {
  const { shapes, todo } = typed(columns);
  return { changes: shapes.map((shape) => ({ op: "addColumn", table, ...shape })), todo };
};

const addTimestamps: Reader = ({ table }) =>
  sure(
    ...["created_at", "updated_at"].map(
      (column): Change => ({ op: "addColumn", table, column, type: "timestamptz", nullable: false, default: "now()" }),
    ),
  );

const changeTypes: Reader = ({ table }, columns) => ({
  changes: columns.map(({ column, type = blank("the new type") }) => ({ op: "changeColumnType", table, column, type })),
  todo: columns.filter(({ type }) => type === undefined).map(({ column }) => `Fill in the new type of ${column}.`),
});

function keyed(columns: readonly Column[], change: (key: string[]) => Change): Sketch {
  if (columns.length > 0) return sure(change(named(columns)));
  return { changes: [change([blank("a column")])], todo: ["Fill in its columns."] };
}

const addIndex: Reader = ({ table, unique }, columns) =>
  keyed(columns, (key) => ({
    op: "createIndex",
    table,
    name: nameFor(table, named(columns), "idx"),
    columns: key,
    ...(unique !== "" && { unique: true }),
  }));

const dropIndex: Reader = ({ table }, columns) => ({
  changes: [
    { op: "dropIndex", table, name: columns.length > 0 ? nameFor(table, named(columns), "idx") : blank("its name") },
  ],
  todo: ["Check the name of the index."],
});

const addUnique: Reader = ({ table }, columns) =>
  keyed(columns, (unique) => ({ op: "addConstraint", table, name: nameFor(table, named(columns), "key"), unique }));

const addForeignKey: Reader = ({ table }, columns) => ({
  changes: keyed(columns, (key) => ({
    op: "addConstraint",
    table,
    name: nameFor(table, named(columns), "fkey"),
    foreignKey: { columns: key, references: columns[0]?.references ?? { table: blank("a table") } },
  })).changes,
  todo: ["Fill in what the key refers to, and its `onDelete`."],
});

const addCheck: Reader = ({ table }, columns) => ({
  changes: [{ op: "addConstraint", table, name: nameFor(table, named(columns), "check"), check: blank("a condition") }],
  todo: ["Fill in `check`, or put `unique`, `primaryKey` or `foreignKey` in its place."],
});

const dropConstraint: Reader = ({ table }) => ({
  changes: [{ op: "dropConstraint", table, name: blank("its name") }],
  todo: ["Fill in the name of the constraint."],
});

const each =
  (op: "dropColumn" | "setNotNull" | "dropNotNull"): Reader =>
  ({ table }, columns) =>
    sure(...named(columns).map((column) => ({ op, table, column })));

const unclear: Reader = () => sure();

const TABLE = "(?<table>.+?)(?:_table)?";
const LIST = "(?<list>.+)";
const DROP = "(?:remove|drop|delete)";
const OTHER = "(?:index|constraint|enum|view|trigger|function|extension)";
const INDEX = "(?<unique>unique_)?index";

/** The ways to say "this kind of thing, on that table, for those columns". */
const forms = (verb: string, thing: string, to: string, read: Reader): [string, Reader][] => [
  [`${verb}_${thing}_${to}_${TABLE}(?:_(?:on|for)_${LIST})?`, read],
  [`${verb}_${thing}_(?:on|for)_${LIST}_${to}_${TABLE}`, read],
  [`${verb}_${LIST}_${thing}_${to}_${TABLE}`, read],
];

/** The first that fits wins. A list is greedy, so the table follows the last `to`: `add_reply_to_to_messages`. */
const NAMES: readonly (readonly [string, Reader])[] = [
  [`add_not_null_(?:constraint_)?to_${LIST}_(?:in|on)_${TABLE}`, each("setNotNull")],
  [`(?:make|set)_${LIST}_(?:not_null|required)_(?:in|on)_${TABLE}`, each("setNotNull")],
  [`make_${LIST}_(?:nullable|optional)_(?:in|on)_${TABLE}`, each("dropNotNull")],
  ...forms("(?:add|create)", "(?<unique>unique)_index", "to", addIndex),
  ...forms("(?:add|create)", "index", "to", addIndex),
  ...forms("add", "unique_constraint", "to", addUnique),
  ...forms("add", "foreign_key(?:_constraint)?", "to", addForeignKey),
  ...forms("add", "check_constraint", "to", addCheck),
  ...forms("add", "constraint", "to", addCheck),
  ...forms(DROP, INDEX, "from", dropIndex),
  ...forms(DROP, "(?:constraint|foreign_key)", "from", dropConstraint),
  [
    `(?:add|create|${DROP})_(?:.+_)?(?:index|indexes|indices|constraints?|not_null)(?:_(?:on|to|from|for)_.+)?`,
    unclear,
  ],
  [`add_timestamps_to_${TABLE}`, addTimestamps],
  [`add_${LIST}_to_${TABLE}`, addColumns],
  [`${DROP}_${LIST}_from_${TABLE}`, each("dropColumn")],
  [`drop_${LIST}_(?:in|on)_${TABLE}`, each("dropColumn")],
  [`change_${LIST}_type_(?:in|on)_${TABLE}`, changeTypes],
  [`(?:modify|change|alter)_(?:type_of_)?${LIST}_(?:in|on)_${TABLE}`, changeTypes],
  [
    `rename_(?:column_)?(?<from>.+)_to_(?<to>.+)_(?:in|on)_${TABLE}`,
    ({ table, from, to }) => sure({ op: "renameColumn", table, from, to }),
  ],
  // These name no table.
  [`(?:create|drop|rename)_(?:${OTHER}_.+|.+_${OTHER})`, unclear],
  [`rename_(?:table_)?${TABLE}_to_(?<to>.+)`, ({ table, to }) => sure({ op: "renameTable", table, to })],
  [`create_(?:table_)?${TABLE}`, createTable],
  [
    `drop_(?:table_)?${TABLE}`,
    ({ table }) => sure(...table.split("_and_").map((one): Change => ({ op: "dropTable", table: one }))),
  ],
];

/** Arguments that name none of the name's columns replace them, as in `add_details_to_users age:int bio:text`. */
function columnsOf(list: string, given: readonly Column[]): readonly Column[] {
  const listed = list === "" ? [] : list.replace(/^columns?_|_columns?$/, "").split("_and_");
  const find = (name: string): Column | undefined =>
    given.find(({ column }) => column === name || column === `${name}_id`);
  if (given.length > 0 && !listed.some(find)) return given;
  return [...new Set([...listed.map((column) => find(column) ?? { column }), ...given])];
}

/** `name` is in snake_case. Without changes if it follows no convention. */
export function sketch(name: string, given: readonly Column[]): Sketch {
  for (const [pattern, read] of NAMES) {
    const match = new RegExp(`^${pattern}$`).exec(name);
    if (!match) continue;
    const { table = "", list = "", from = "", to = "", unique = "" } = match.groups ?? {};
    return read({ table, list, from, to, unique }, columnsOf(list, given));
  }
  return sure();
}
