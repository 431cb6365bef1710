// One table's rules, turned into its triggers, backfill and verification.

import type { Backfill, Relation, Task } from "../../plan/step.js";
import { type Dependent, sameRelation } from "../../postgres/catalog/model.js";
import { assertNoProblem } from "../../postgres/sql/assertion.js";
import { keyInputs } from "../../postgres/sql/definitions.js";
import { ident, qualified } from "../../postgres/sql/quote.js";
import type { DraftColumn } from "../draft/column.js";
import type { Draft } from "../draft/draft.js";
import type { TableDraft } from "../draft/table.js";
import { requireBatchable } from "../parts/batchable.js";
import { leavingTriggers } from "../parts/renewal.js";
import { exclusive, locks, reversible, transaction } from "../parts/tasks.js";
import { type IsKept, type SyncBackfills, syncBackfills, wayBackBackfill } from "../sync/backfills.js";
import { listBothNames, listOriginals, type TwoNames } from "../sync/column-triggers.js";
import { isKept } from "../sync/kept-values.js";
import { warnOfLongNotify } from "../sync/notify-size.js";
import { targetsOf } from "../sync/rule.js";
import { type Sync, Triggers } from "../sync/triggers.js";
import type { TwinnedKey } from "../sync/turns.js";
import { Guards } from "../sync/user-triggers.js";

function twinnedKeys(table: TableDraft): TwinnedKey[] {
  const stored = (names: readonly string[]) => names.flatMap((name) => table.storedAs(name) ?? []);
  return table.indexes.flatMap((entry) => {
    const index = entry.read();
    if (!index.unique || index.deferrable || !stored(index.columns).some(({ copy, shadow }) => copy ?? shadow))
      return [];
    const columns = stored(keyInputs(index.shape));
    // A trigger cannot read a generated column, and without it rows of different keys would wait for each other.
    return columns.length === 0 || columns.some(({ found }) => found?.generated) ? [] : [{ name: index.name, columns }];
  });
}

function inputsOf(table: TableDraft, { stored }: DraftColumn): DraftColumn[] {
  const isGenerator = ({ description }: Dependent): boolean =>
    [stored, ident(stored)].some((name) => description === `generated column ${name}`);
  const names = table.found.dependents.filter(isGenerator).flatMap(({ columns }) => columns);
  return table.columns.filter(({ found }) => found && !found.generated && names.includes(found.name));
}

function syncOf(draft: Draft, table: TableDraft): Sync {
  const { triggers } = table.found;
  const editors = triggers.filter(({ edits }) => edits).map(({ name }) => name);
  const { tag, rules } = table;
  // The condition of a BEFORE trigger may not read a generated column, so what it is made from stands for it.
  const keys = table.keys().flatMap((key) => (key.found?.generated ? inputsOf(table, key) : [key]));
  const isPartitioned = table.isPartitioned(table.stored);
  const hasKey = table.found.indexes.some(
    (index) => index.constraint === "primary key" && sameRelation(index.table, table.stored),
  );
  return {
    tag,
    rules,
    keys,
    primaryKey: hasKey ? keys : [],
    isPartitioned,
    twinned: twinnedKeys(table),
    editors,
    firesTriggers: draft.firesTriggers,
    settings: draft.settings,
  };
}

export function twoNames(table: TableDraft): TwoNames[] {
  return table.columns.flatMap(({ stored, copy, shadow }) => {
    const other = shadow && shadow.stored === shadow.final ? shadow : copy;
    return other ? [{ original: stored, copy: other.stored }] : [];
  });
}

export function keepInStep(draft: Draft, table: TableDraft): void {
  if (table.rules.length === 0) return;
  const sync = syncOf(draft, table);
  draft.uses(table, ...table.keys(), ...table.columns.filter((column) => sync.keys.includes(column)));
  const lenient = new Triggers(sync, table.stored, { switched: false, strict: false, verified: false });
  const strict = new Triggers(sync, table.stored, { switched: false, strict: true, verified: false });
  const verified = new Triggers(sync, table.stored, { switched: false, strict: true, verified: true });
  const switched = new Triggers(sync, table.final, { switched: true, strict: false, verified: true });
  // The user's UPDATE OF triggers learn the new names only after the backfill, which writes those and must not fire them.
  const [widen, narrow] = [listBothNames(table.stored, twoNames(table)), listOriginals(table.stored, twoNames(table))];
  const leaving = (task: Task, triggers: Triggers, on: Relation, more: readonly string[] = []): Task =>
    leavingTriggers(draft, task, table.tag, on, [...triggers.renew(), ...more]);
  const backfills = syncBackfills(table.stored, table.rules, table.tag, false);
  const held = exclusive(table.stored);
  const title = `Keep the old and new columns of ${table.label} in step`;

  // Where the application writes both shapes, the triggers take over only for the release that stops doing so.
  const byApp =
    draft.appWrites &&
    table.rules.every(
      (rule) =>
        rule.kind === "mirror" ||
        (rule.kind === "replace" && rule.writable) ||
        rule.kind === "add" ||
        rule.kind === "drop",
    );
  if (byApp && backfills) draft.gates.add("dual-write");
  const { kept } = lenient;
  const guards = new Guards(draft, table, table.tag);
  const syncsFirst = !lenient.isEmpty && !byApp;
  warnOfLongNotify(draft, table);
  if (!lenient.isEmpty) {
    const task = reversible(
      title,
      held,
      [...kept.create(), ...lenient.install()],
      [...lenient.remove(), ...kept.drop(), ...narrow],
    );
    draft.add(byApp ? "enforce" : "sync", () => {
      const installing = leaving(task, lenient, table.stored);
      return [backfills && syncsFirst ? guards.putOn(installing) : installing];
    });
  }
  if (backfills) {
    requireBatchable(draft, table);
    guards.warn();
    if (!syncsFirst) draft.add("backfill", () => guards.first());
    const tightens = strict.functions().join() !== lenient.functions().join();
    // The lock waits out the writes that began under the lenient code.
    const enforce = reversible(
      `Refuse writes to ${table.label} that do not convert`,
      locks("share row exclusive", table.stored),
      strict.functions(),
      lenient.functions(),
    );
    // A failed verification takes this step back, so no guard stays on while the rows are repaired.
    const enforcing = tightens ? guards.putOn(leaving(enforce, strict, table.stored)) : undefined;
    addBackfills(draft, table, backfills, guards, enforcing, byApp);
    const trusting = reversible(
      `Trust the new columns of ${table.label}, now that they are filled`,
      widen.length > 0 && table.found.triggers.some(({ updateOf }) => updateOf.length > 0) ? held : [],
      [...verified.functions(), ...widen],
      [...strict.functions(), ...narrow],
    );
    const trusts = widen.length > 0 || verified.functions().join() !== strict.functions().join();
    draft.add("compare", () =>
      trusts ? [guards.takeOff(leaving(trusting, verified, table.stored, widen))] : guards.last(),
    );
  }

  // Where the application writes both shapes, the table of named values comes only with the triggers.
  const wasNamed: IsKept = (row, derived) => isKept(table.tag, sync.keys, row, derived);
  const audit = (on: Relation, isSwitched: boolean): Backfill[] =>
    [
      syncBackfills(on, table.rules, table.tag, isSwitched, byApp && !isSwitched ? undefined : wasNamed)
        ?.verification ?? [],
    ].flat();
  draft.audit.before.walks.push(...audit(table.stored, false));
  draft.audit.after.walks.push(...audit(table.final, true));
  const hint = "Nothing was hidden or dropped. Roll the plan back and run it again, so that every row is copied anew.";
  const inPlace = (triggers: Triggers): string[] =>
    triggers.isEmpty ? [] : [assertNoProblem(triggers.missing(), hint)];
  if (!strict.isEmpty) draft.audit.before.queries.push(strict.missing());
  if (!switched.isEmpty) draft.audit.after.queries.push(switched.missing());

  const final = exclusive(table.final);
  const release = `Drop the triggers on ${table.label}`;
  if (!draft.gates.has("contract")) {
    // No name changes, so the triggers serve to the end as they are.
    if (!strict.isEmpty)
      draft.add("release", () => [
        transaction(release, final, [...inPlace(strict), ...strict.remove(), ...kept.drop()]),
      ]);
    return;
  }
  addWayBack(draft, table, sync, switched);
  // New functions, since open sessions hold plans of the old ones that name columns by their places.
  draft.add("unsync", () => [
    reversible(
      `Check the triggers on ${table.label}`,
      held,
      [...inPlace(strict), ...strict.remove(), ...narrow],
      [...verified.install(), ...widen],
    ),
  ]);
  draft.add("resync", () => [
    leaving(
      reversible(`Keep the hidden columns of ${table.label} in step`, final, switched.install(), switched.remove()),
      switched,
      table.final,
    ),
  ]);
  draft.add("release", () => [
    transaction(release, final, [...inPlace(switched), ...switched.remove(), ...kept.drop()]),
  ]);
}

/** After the switch a new column accepts values that the hidden one cannot hold. A rollback must lose none of them. */
function addWayBack(draft: Draft, table: TableDraft, sync: Sync, lenient: Triggers): void {
  const backfill = wayBackBackfill(table.final, table.rules);
  if (!backfill) return;
  const strict = new Triggers(sync, table.final, { switched: true, strict: true, verified: true });
  draft.add("reclaim", () => [
    reversible(
      `Refuse writes to ${table.label} that do not convert back`,
      locks("share row exclusive", table.final),
      strict.functions(),
      lenient.functions(),
    ),
    { kind: "walk", title: `Check that every row of ${table.label} converts back`, walk: backfill, retreats: true },
  ]);
}

function addBackfills(
  draft: Draft,
  table: TableDraft,
  { fills, verification: whole }: SyncBackfills,
  guards: Guards,
  enforce: Task | undefined,
  byApp: boolean,
): void {
  const verification = table.isPartitioned(table.stored) ? { ...whole, skipsLate: true } : whole;
  const targets = table.rules.filter(({ kind }) => kind !== "drop").flatMap(targetsOf);
  const names = targets.map(({ name, stored }: { name?: string | null; stored: string }) => name ?? stored);
  draft.add("backfill", () =>
    fills.map((backfill) => ({
      kind: "walk",
      title: `Fill ${names.join(", ")} in ${table.label}`,
      walk: guards.around(byApp ? { ...backfill, order: "key" } : backfill),
    })),
  );
  draft.add("compare", () => [
    ...(enforce ? [enforce] : []),
    {
      kind: "walk",
      title: `Compare every row of ${table.label}`,
      // A row that the application left unfilled is a fault in the application, which mending would hide.
      walk: byApp ? { ...verification, writes: [] } : guards.around(verification),
      retreats: enforce !== undefined,
    },
  ]);
  const columns = [...new Set(targets.map(({ stored }) => ident(stored)))];
  // Given a list of columns, ANALYZE gathers nothing for the expressions of indexes.
  const isWhole = table.indexes.some((index) => !index.read().plain);
  const sql = `analyze ${qualified(table.stored)}${isWhole ? "" : ` (${columns.join(", ")})`}`;
  draft.add("link", () => [
    { kind: "statement", title: `Analyze the new columns of ${table.label}`, table: table.stored, sql },
  ]);
}
