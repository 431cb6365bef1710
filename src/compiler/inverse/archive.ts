// A keyed copy of what a plan drops. A trigger logs the writes that the copy's snapshot misses, and they are merged last.

import { refusal } from "../../errors.js";
import type { Change } from "../../plan/change-schema.js";
import type { Relation, Step, Task } from "../../plan/step.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { defaultName, digest, ARCHIVE_SCHEMA as SCHEMA } from "../../postgres/sql/names.js";
import { closeRelations, closeRoutines, createPrivateSchema } from "../../postgres/sql/private.js";
import { display, dollarQuoted, ident, idents, literal, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { typeClause } from "../parts/columns.js";
import { exclusive, locks, reversible, transaction } from "../parts/tasks.js";
import type { Dropped } from "./history.js";

/** Its columns have the names that they had before the plan. */
export interface Archive {
  readonly table: Relation;
  readonly copy: Relation;
  readonly key: readonly string[];
}

/** The copy from an earlier run of the plan may hold values that exist nowhere else. */
function setAside(copy: Relation): string {
  return `do ${dollarQuoted(`declare earlier regclass := to_regclass(${literal(qualified(copy))});
begin
  if earlier is null then return; end if;
  execute format('alter table %s rename to %I', earlier, 'earlier_' || earlier::oid);
end`)}`;
}

function keyOf(table: TableDraft, wholeTable: boolean): DraftColumn[] {
  const keys = table.found.indexes
    .filter((index) => index.unique && index.plain && !index.deferrable && sameRelation(index.table, table.stored))
    .sort((one, other) => Number(other.constraint === "primary key") - Number(one.constraint === "primary key"))
    .map((index) => table.keyOf(index));
  const key = keys.find((each) =>
    each.every(
      ({ found, doomed }) => found?.notNull && found.notNullRule?.validated !== false && (wholeTable || !doomed),
    ),
  );
  if (key) return key;
  throw refusal(
    `Cannot archive from ${display(table.stored)}: it has no primary key, or unique key of required columns, that the plan leaves alone.`,
    "Add one in an earlier plan, or leave out `archive`.",
  );
}

function archiveTable(draft: Draft, table: TableDraft, { columns }: Dropped): { archive: Archive; steps: Task[] } {
  const label = display(table.stored);
  if (table.found.rowsHidden) {
    throw refusal(`Cannot archive from ${label}: forced row security hides rows.`, "Leave out `archive`.");
  }
  const key = keyOf(table, columns === "all");
  const wanted = table.columns.filter(({ found }) => found && (columns === "all" || columns.includes(found.name)));
  const kept = [...new Set([...key, ...wanted])];
  const copy = { schema: SCHEMA, name: defaultName(table.stored.name, [draft.id], digest(table.tag), () => false) };
  const [target, late, logger] = [qualified(copy), `${SCHEMA}.late_${table.tag}`, `${SCHEMA}.log_${table.tag}`];
  const trigger = ident(table.scaffold("archive", "log"));
  const [keyNames, names] = [idents(key.map(({ stored }) => stored)), idents(kept.map(({ stored }) => stored))];
  const read = (row: string, list: readonly DraftColumn[]): string =>
    list.map(({ final }) => `${row}.${ident(final)}`).join(", ");
  const shape = kept.map(({ stored, type, found }) => {
    const { base, ...rest } = found?.type ?? type;
    return `${ident(stored)} ${typeClause({ ...rest, base, name: base })}`;
  });
  const body = `begin
  if tg_op <> 'INSERT' then insert into ${late} (${keyNames}, _bellows_gone) values (${read("old", key)}, true); end if;
  if tg_op <> 'DELETE' then insert into ${late} (${names}, _bellows_gone) values (${read("new", kept)}, false); end if;
  return null;
end`;
  draft.add("expand", () => [
    reversible(
      `Create the archive of ${label}`,
      [],
      [
        createPrivateSchema(SCHEMA),
        setAside(copy),
        `create table ${target} (${shape.join(", ")}, primary key (${keyNames}))`,
        `comment on table ${target} is ${literal(`Dropped from ${label} by plan ${draft.id}`)}`,
        `create table ${late} (${shape.join(", ")}, _bellows_gone boolean, _bellows_at bigint generated always as identity (sequence name ${late}_order))`,
        closeRelations(target, late, `${late}_order`),
      ],
      [`drop table if exists ${target}, ${late}`],
    ),
  ]);
  draft.add("release", () => [
    transaction(`Stop logging the writes to ${label}`, exclusive(table.final), [
      `drop trigger if exists ${trigger} on ${qualified(table.final)}`,
      `drop function ${logger}()`,
    ]),
  ]);
  draft.warnings.add(`What the plan drops from ${label} is kept in ${display(copy)}, until you drop that table.`);
  const steps: Task[] = [
    transaction(`Log the writes to ${label}`, locks("share row exclusive", table.final), [
      `create function ${logger}() returns trigger language plpgsql security definer set search_path = pg_catalog, pg_temp as ${dollarQuoted(body)}`,
      closeRoutines(`${logger}()`),
      `create trigger ${trigger} after insert or update or delete on ${qualified(table.final)} for each row execute function ${logger}()`,
      `alter table ${qualified(table.final)} enable always trigger ${trigger}`,
    ]),
    {
      kind: "statement",
      title: `Copy from ${label} to its archive`,
      table: table.final,
      sql: `truncate ${target}; insert into ${target} (${names}) select ${read("t", kept)} from ${qualified(table.final)} t`,
    },
    transaction(
      `Add the last writes to the archive of ${label}`,
      [],
      [
        `delete from ${target} where (${keyNames}) in (select ${keyNames} from ${late})`,
        `insert into ${target} (${names}) select ${names} from (select distinct on (${keyNames}) * from ${late}
  order by ${keyNames}, _bellows_at desc) latest where not _bellows_gone`,
        `drop table ${late}`,
      ],
    ),
  ];
  return { archive: { table: table.stored, copy, key: key.map(({ stored }) => stored) }, steps };
}

export interface Archiving {
  readonly archives: readonly Archive[];
  /** Puts the copying between the `contract` gate and the drops, and the merging after them. */
  weave(steps: readonly Step[]): Step[];
}

export function keepArchives(draft: Draft, changes: readonly Change[], dropped: readonly Dropped[]): Archiving {
  if (dropped.length > 0 && changes.some(({ op }) => op === "dropEnum")) {
    throw refusal("Cannot archive in a plan that drops an enum: the copy may need it.", "Drop it in a later plan.");
  }
  const all = draft.tables.flatMap((table) =>
    dropped.filter((each) => sameRelation(each.table, table.stored)).map((each) => archiveTable(draft, table, each)),
  );
  const inContract = (task: Task): Step => ({ ...task, phase: "contract" });
  return {
    archives: all.map(({ archive }) => archive),
    weave(steps) {
      const at = steps.findIndex(({ phase, kind }) => phase === "contract" && kind !== "gate");
      if (all.length === 0) return [...steps];
      return [
        ...steps.slice(0, at),
        ...all.flatMap((each) => each.steps.slice(0, -1)).map(inContract),
        ...steps.slice(at),
        ...all.flatMap((each) => each.steps.slice(-1)).map(inContract),
      ];
    },
  };
}
