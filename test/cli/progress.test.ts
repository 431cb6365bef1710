import { stripVTControlCharacters as plain } from "node:util";
import { expect, test } from "vitest";
import { ProgressView } from "../../src/cli/progress.js";
import type { PlanStatus } from "../../src/engine/reports.js";

const at = (rowsDone, rowsTotal = 100_000) =>
  ({
    id: "1_rename",
    state: "running",
    phase: "backfill",
    phases: ["expand", "backfill", "contract"],
    step: "Fill users",
    gate: null,
    progress: { rowsDone, rowsTotal },
    verification: null,
  }) as PlanStatus;

function screen(interactive) {
  const shown = { lines: [] as string[], live: "" };
  const view = new ProgressView({
    interactive,
    print: (line) => shown.lines.push(plain(line).replace(/ +/g, " ")),
    live: (lines) => (shown.live = plain(lines.join("\n"))),
  });
  return { view, shown };
}

test("a terminal shows the phases and a bar, with the rate since a resumed backfill began", () => {
  const { view, shown } = screen(true);
  view.update(at(48_000), 0);
  view.update(at(50_000), 2000);
  expect(shown.live).toContain("✓ expand  ▸ backfill  ○ contract");
  expect(shown.live).toContain("██████████░░░░░░░░░░ 50%  50,000 of 100,000 rows, 1,000/s, 50s left");
  view.update(at(50_000, 0), 2100);
  expect(shown.live).toContain("100%  50,000 of 50,000 rows");
  view.update({ ...at(50_000), state: "waiting" }, 2200);
  expect(shown.live).toBe("");
});

test("plans that run together each keep their own step and rate", () => {
  const { view, shown } = screen(true);
  for (const second of [0, 1, 2]) {
    view.update(at(second * 1000), second * 1000);
    view.update({ ...at(second * 500), id: "2_split" }, second * 1000);
  }
  expect(shown.lines).toEqual(["1_rename", " backfill Fill users", "2_split", " backfill Fill users"]);
  expect(shown.live).toMatch(/1_rename.* 1,000\/s.*2_split.* 500\/s/s);
});

test("elsewhere, a step is named once and its progress every five seconds", () => {
  const { view, shown } = screen(false);
  for (let second = 0; second < 8; second++) view.update(at(second * 1000), second * 1000);
  expect(shown).toEqual({
    lines: ["1_rename", " backfill Fill users", " backfill 5% 5,000 of 100,000 rows, 1,000/s, 1m 35s left"],
    live: "",
  });
});

test("a hold is told at once, with its reason and without a time left", () => {
  for (const interactive of [true, false]) {
    const { view, shown } = screen(interactive);
    view.update(at(0), 0);
    view.update({ ...at(1000), holding: { since: "", reason: "the probe is not true" } }, 1000);
    expect(interactive ? shown.live : shown.lines.at(-1)).toMatch(
      /100,000 rows\s+Holding back: the probe is not true$/,
    );
  }
});
