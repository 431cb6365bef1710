import { expect, test } from "vitest";
import { add, columnsOf, ddl, rename, setUp, statesOf, storeSteps } from "../fixtures.js";

test("unrelated plans are in flight together, and a dependent one waits", async () => {
  const plans = {
    "1_name": rename(),
    "2_again": rename("full_name", "label"),
    "3_email": rename("email", "login"),
    "4_bio": add("bio"),
  };
  const { db, bellows, warnings } = await setUp(plans, 20);
  expect((await bellows.plan()).plans.map(({ waitsFor }) => waitsFor)).toEqual([[], ["1_name"], [], []]);
  await expect(bellows.up({ id: "again" })).rejects.toMatchObject({ code: "plan_blocked" });

  await bellows.up();
  expect(await statesOf(bellows)).toEqual(["waiting", "pending", "waiting", "done"]);
  expect(warnings).toContainEqual(expect.stringContaining("2_again waits for 1_name"));
  await expect(bellows.up({ id: "again" })).rejects.toMatchObject({ code: "plan_blocked" });

  await bellows.up({ autoApprove: true });
  expect(await columnsOf(db)).toEqual(["bio", "id", "label", "login"]);
});

test("--to stops after its plan", async () => {
  const { bellows } = await setUp({ "1_a": add("a"), "2_b": add("b"), "3_c": add("c") });
  await bellows.up({ to: "b" });
  expect(await statesOf(bellows)).toEqual(["done", "done", "pending"]);
});

test("a failed plan is reported after the others have advanced", async () => {
  const { db, bellows } = await setUp({ "2_b": add("b") });
  await storeSteps(db, "1_broken", [ddl("select 1 / 0")]);
  await expect(bellows.up()).rejects.toMatchObject({ code: "step_failed" });
  expect(await statesOf(bellows)).toEqual(["failed", "done"]);
});

test("no plan overtakes one that is refused", async () => {
  const { bellows } = await setUp({ "1_a": add("a"), "2_bad": rename("nmae"), "3_c": add("c") });
  await expect(bellows.up()).rejects.toMatchObject({ code: "plan_refused" });
  expect(await statesOf(bellows)).toEqual(["done", "pending", "pending"]);
});

test("a plan is found by a unique name, and a typo gets a suggestion", async () => {
  const { bellows } = await setUp({ "1_twin": add("a"), "2_twin": add("b"), "3_single": add("c") });
  expect((await bellows.status("single")).plans).toMatchObject([{ id: "3_single" }]);
  await expect(bellows.status("twin")).rejects.toMatchObject({ code: "bad_usage" });
  await expect(bellows.status("singel")).rejects.toMatchObject({
    code: "plan_not_found",
    hint: expect.stringContaining("single"),
  });
});
