import type { ChangeOf } from "../../plan/change-schema.js";
import type { Index } from "../../postgres/catalog/model.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import { BARE } from "../draft/bare.js";
import type { Draft } from "../draft/draft.js";
import { bind } from "../draft/formula.js";
import { indexLabels } from "../index-names.js";
import { buildIndex, indexOn } from "../parts/indexes.js";
import { PLAIN_INDEX, requirePartitionKey } from "../parts/keys.js";
import { takeOver } from "../parts/leaving.js";
import { interimName, takeName } from "../parts/successors.js";
import { transaction } from "../parts/tasks.js";

type Key = Exclude<ChangeOf<"createIndex">["columns"][number], string>;

function optionsOf({ collation, opclass, order, nulls }: Partial<Key> = {}): string {
  const options = [
    collation && `collate ${ident(collation)}`,
    opclass && ident(opclass),
    order,
    nulls && `nulls ${nulls}`,
  ];
  return options.map((option) => (option ? ` ${option}` : "")).join("");
}

export function createIndex(draft: Draft, change: ChangeOf<"createIndex">): void {
  const table = draft.ownTable(change);
  const { name, unique = false } = change;
  const given = change.columns.map((each): Key => (typeof each === "string" ? { column: each } : each));
  const keys = given.map((each) =>
    "column" in each ? table.column(each.column) : bind(draft, table, each.expression),
  );
  const included = (change.include ?? []).map((each) => table.column(each));
  const where = change.where === undefined ? undefined : bind(draft, table, change.where);
  const plainKeys = keys.filter((key) => "stored" in key);
  if (unique) requirePartitionKey(table, name, plainKeys);
  draft.uses(table, ...plainKeys, ...included);
  draft.changed.push([qualified(table.stored), `#${name}`]);

  const labels = indexLabels(change);
  const succeeds = takeOver(table, name) !== undefined;
  if (!succeeds) draft.claim(indexOn(table.stored, name));
  const shape = (): string =>
    [
      `using ${ident(change.using ?? "btree")} (${keys.map((key, at) => ("stored" in key ? BARE.get(key) : key.render(BARE)) + optionsOf(given[at])).join(", ")})`,
      included.length > 0 && `include (${included.map((each) => BARE.get(each)).join(", ")})`,
      change.nullsNotDistinct && "nulls not distinct",
      where && `where ${where.render(BARE)}`,
    ]
      .filter(Boolean)
      .join(" ");
  const reads = [...keys.flatMap((key) => ("stored" in key ? [key] : key.reads)), ...included, ...(where?.reads ?? [])];
  const built = succeeds ? interimName(table, name) : name;
  const read = (): Index => ({
    ...PLAIN_INDEX,
    table: table.stored,
    name: built,
    columns: [...new Set(reads.map(({ stored }) => stored))],
    unique,
    shape: shape(),
    plain: !where && plainKeys.length === keys.length,
  });
  table.indexes.push({ name: built, read });
  draft.probes.push({
    table,
    subject: `The index ${name}`,
    sql: (standIn) => `create ${unique ? "unique " : ""}index on ${qualified(standIn)} ${shape()}`,
  });
  const naming = succeeds ? undefined : { columns: labels };
  draft.add("build", () => buildIndex(table, { ...read(), title: `the index ${name}`, naming }));
  if (succeeds)
    draft.add("release", () => [transaction(`Give the new index the name ${name}`, [], takeName(table, name, labels))]);
}
