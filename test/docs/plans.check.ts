import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { planSchema } from "../../src/plan/schema.js";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { resetToExamples } from "./example-database.js";
import { blocksOf, PAGES } from "./pages.js";

const RENAME = { op: "renameColumn", table: "users", from: "name", to: "full_name" };

/** A block can show a whole plan, only changes, or only settings. The settings are tried on a rename. */
function planIn(language: string, text: string): object | string | undefined {
  if (language === "ts" && /\bop: /.test(text))
    return text.startsWith("{") ? `export default { changes: [${text}] };` : text;
  if (language !== "yaml") return undefined;
  const value = parseAllDocuments(text)[0].toJS();
  if (Array.isArray(value)) return { changes: value };
  return Object.keys(value).some((key) => key in planSchema.shape) ? { changes: [RENAME], ...value } : undefined;
}

/** What the plans to paste must leave behind: a query, and its one value. */
const OUTCOMES: Record<string, [string, unknown]> = {
  "Rename a column": ["select full_name from users where id = 2", "Hypatia"],
  "Widen a key": ["select pg_typeof(order_id)::text from order_items", "bigint"],
  "Split a column": ["select array[first_name, last_name] from users where id = 1", ["Ada", "Lovelace"]],
  "Make a column required": ["select nickname from users where id = 1", "anonymous"],
  "Delete old rows": ["select array_agg(id) from sessions", [2]],
  "Migrate all tenants": ["select count(*)::int from information_schema.columns where column_name = 'full_name'", 2],
};

test("every plan in the docs runs to its end", { timeout: 300_000 }, async () => {
  const db = await freshDatabase();
  const examples = PAGES.flatMap(({ path, text }) =>
    blocksOf(text).flatMap(({ language, text, heading = "" }) => {
      const plan = planIn(language, text);
      return plan ? { place: `${path}: ${heading}`, heading, plan } : [];
    }),
  );
  expect(examples.length).toBeGreaterThan(40);
  expect(examples.map(({ heading }) => heading)).toEqual(expect.arrayContaining(Object.keys(OUTCOMES)));

  for (const { place, heading, plan } of examples) {
    await resetToExamples(db);
    const bellows = tempProject(db, { "1_example": plan }).bellows();
    const end = await bellows.up({ autoApprove: true }).then(({ plans }) => plans[0].state, String);
    await bellows.close();
    expect.soft(end, place).toBe("done");
    if (!(heading in OUTCOMES)) continue;
    const [sql, value] = OUTCOMES[heading];
    expect.soft((await db.query(sql)).flatMap(Object.values), place).toEqual([value]);
  }
});
