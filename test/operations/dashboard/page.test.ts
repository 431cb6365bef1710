import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { RENAME, rename, setUp } from "../../engine/fixtures.js";
import { until } from "../../support/until.js";
import { executablePath, launch } from "./chromium.js";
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

    for (const _ of ["the plan", "pause", "approve"]) await page.keyboard.press("Tab");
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
    expect(await page.locator("main img, main button").count()).toBe(0);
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
