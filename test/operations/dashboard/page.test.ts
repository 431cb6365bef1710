import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { add, RENAME, rename, setUp } from "../../engine/fixtures.js";
import { until } from "../../support/until.js";
import { executablePath, launch, PLAIN_HOST } from "./chromium.js";
import { startUi, TOKEN } from "./fixture.js";

const MARKUP = "<img src=x onerror=alert(1)>";

if (!executablePath) {
  process.stderr.write(
    "Skipped the dashboard's browser tests: no Chromium is on PATH, and TEST_CHROMIUM is not set.\n",
  );
}

describe.skipIf(!executablePath)("in Chromium", () => {
  let browser: Awaited<ReturnType<typeof launch>>;
  beforeAll(async () => {
    browser = await launch();
  });
  afterAll(() => browser?.close());

  /** `faults` collects exceptions, breaches of the content policy, and requests to anywhere else. */
  async function open(url, options = {}) {
    const page = await browser.newPage(options);
    onTestFinished(() => page.close());
    page.setDefaultTimeout(60_000);
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => /Policy|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
    await page.goto(url);
    return { page, faults, shows: (text) => page.getByText(text).filter({ visible: true }).first().waitFor() };
  }

  test("a keyboard approves a gate once its evidence allows, and updates leave the reader's place alone", async () => {
    const gates = { "switch-reads": { checks: ["exists (select from go)"], quietFor: "100ms" } };
    const { db, project, bellows } = await setUp({ [RENAME]: { ...rename(), gates } }, 100);
    await db.query("create table go ()");
    await bellows.up();
    const { url } = await startUi(project, "--token", TOKEN);
    const { page, faults, shows } = await open(url, { viewport: { width: 1000, height: 500 } });
    await page.getByRole("img", { name: "Gate switch-reads: waiting here" }).waitFor();
    await shows(`bellows approve ${RENAME} switch-reads`);
    await shows("100 of 100 rows");

    for (const _ of ["the plan", "copy", "pause", "approve"]) await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    const submit = async (token) => {
      await page.getByLabel("Token").fill(token);
      await page.keyboard.press("Enter");
    };
    await submit("wrong");
    await shows("The token is missing or wrong.");
    await submit(TOKEN);
    await page.locator("#confirm-problem", { hasText: "exists (select from go)" }).waitFor();
    await page.locator(".findings li", { hasText: /Check.*false/ }).waitFor();
    expect((await bellows.status()).plans[0].approved).toBe(false);
    await db.query("insert into go default values");
    await submit(TOKEN);
    await shows("The switch-reads gate is approved");
    expect((await bellows.status()).plans[0].approved).toBe(true);
    await page.getByRole("dialog").waitFor({ state: "hidden" });

    await page.getByText("History", { exact: true }).press("Enter");
    await shows("(dashboard)");
    await page.getByText("SQL", { exact: true }).press("Enter");
    await shows(/create trigger/i);
    await page.evaluate(() => scrollTo(0, 600));
    const sql = await page.locator(".steps").elementHandle();
    const before = await sql.boundingBox();
    await bellows.pause(RENAME);
    await shows("Paused on request");
    // The browser keeps what is in view in its place, though what is above it has changed in height.
    expect(Math.abs((await sql.boundingBox()).y - before.y)).toBeLessThan(2);
    expect(await page.evaluate(() => document.activeElement.textContent)).toBe("SQL");
    expect(await page.locator(".section[open]").count()).toBe(2);

    await page.getByRole("button", { name: "Resume" }).click();
    await submit(TOKEN);
    await shows("Resumed on request");
    expect(await page.evaluate(() => [document.cookie, localStorage.length, sessionStorage.length])).toEqual([
      "",
      0,
      0,
    ]);
    expect(faults).toEqual([]);
  });

  test("a phone's first screen has the counts and every plan that needs a person, the failed first", async () => {
    const { db, project, bellows } = await setUp({ "1_done": add("age"), "2_edited": add("city") }, 10);
    await db.query("create table a (id int primary key, x text); create table b (like a including all)");
    await db.query("create table c (like a including all); insert into c values (1, 'one')");
    const renameIn = (table) => ({ changes: [{ op: "renameColumn", table, from: "x", to: "y" }] });
    project.writePlan("3_paused", renameIn("a"));
    project.writePlan("4_gate", renameIn("b"));
    project.writePlan("5_failed", { changes: [{ op: "changeColumnType", table: "c", column: "x", type: "int" }] });
    await expect(bellows.up()).rejects.toMatchObject({ code: "bad_rows" });
    await bellows.pause("paused");
    project.writePlan("2_edited", add("town"));
    const { url } = await startUi(project);
    const { page, faults, shows } = await open(url, { viewport: { width: 360, height: 640 } });
    await shows("4 plans need a person");
    expect(await page.locator(".overview .counts li").allTextContents()).toEqual([
      "1 failed",
      "1 with a file problem",
      "1 at a gate",
      "1 paused",
      "1 done",
    ]);
    const urgent = ["5_failed", "2_edited", "4_gate", "3_paused"];
    expect(await page.locator(".plan h3").allTextContents()).toEqual([...urgent, "1_done"]);
    expect(await page.locator(".shortcuts .name").allTextContents()).toEqual(urgent);
    const overview = await page.locator(".overview").boundingBox();
    expect(overview.y + overview.height).toBeLessThan(640);
    await shows("Its file has a problem");
    await shows("switch-reads gate");
    const shapes = await page.locator(".notice > b path").evaluateAll((all) => all.map((path) => path.outerHTML));
    expect(new Set(shapes).size).toBe(4);

    await page.getByRole("link", { name: "paused" }).click();
    expect(await page.evaluate(() => document.activeElement.textContent)).toContain("3_paused");
    expect((await page.locator(".notice", { hasText: "Paused" }).boundingBox()).y).toBeLessThan(640);
    expect(faults).toEqual([]);
  });

  test("commands are copied, also over plain http under a host name", async () => {
    const changes = [{ op: "changeColumnType", table: "users", column: "name", type: "int" }];
    const { project, bellows } = await setUp({ p: { changes } }, 1);
    await expect(bellows.up()).rejects.toMatchObject({ code: "bad_rows" });
    const { url } = await startUi(project, "--allow-host", PLAIN_HOST);
    for (const [host, place] of [
      ["127.0.0.1", ".next"],
      [PLAIN_HOST, ".notice"],
    ]) {
      const { page, faults } = await open(url.replace("127.0.0.1", host));
      expect(await page.evaluate(() => "clipboard" in navigator)).toBe(host !== PLAIN_HOST);
      const command = page.locator(`${place} .copyable`).last();
      await command.getByRole("button").click();
      await page.getByRole("status").getByText("Copied").waitFor({ state: "attached" });
      await page.evaluate(() => document.body.appendChild(document.createElement("textarea")).focus());
      await page.keyboard.press("ControlOrMeta+V");
      expect(await page.locator("textarea").inputValue()).toBe(await command.textContent());
      expect(faults).toEqual([]);
    }
  });

  test("on a phone, names and errors stay text, and a lost database or server is announced", async () => {
    const changes = [{ op: "addColumn", table: "users", column: MARKUP, type: "int", up: "name::int" }];
    const { db, project, bellows } = await setUp({ [RENAME]: { description: MARKUP + "x".repeat(200), changes } });
    await db.query("insert into users values (1, $1)", [MARKUP]);
    const { child, url } = await startUi(project);
    const { page, faults, shows } = await open(url, { viewport: { width: 340, height: 700 }, colorScheme: "dark" });
    await shows("Read-only");
    await expect(bellows.up()).rejects.toMatchObject({ code: "bad_rows" });
    await page.locator(".plan .notice", { hasText: "bad_rows" }).filter({ hasText: MARKUP }).waitFor();
    for (const name of ["SQL", "History"]) await page.getByText(name, { exact: true }).click();
    await page.locator("pre", { hasText: MARKUP }).first().waitFor();
    expect(await page.locator("main img, main button:not(.copy)").count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(340);

    const brightness = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
    expect(await brightness()).toBeLessThan(50);
    await page.emulateMedia({ colorScheme: "light" });
    expect(await brightness()).toBeGreaterThan(200);

    await db.admin(`alter database ${db.name} connection limit 0;
      select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and usename = 'owner'`);
    await shows("The database is unreachable");
    await shows("bad_rows");
    await db.admin(`alter database ${db.name} connection limit -1`);
    await until(async () => (await page.locator("#trouble").textContent()) === "");
    child.kill("SIGTERM");
    await shows("The dashboard's server is unreachable");
    expect(faults).toEqual([]);
  });
});
