// Runs a migration as SQL in one database and as an imported plan in another, and compares the two.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { importSql } from "../../../src/authoring/import/import.js";
import { readSource } from "../../../src/authoring/import/read.js";
import { freshDatabase } from "../../support/database.js";
import { tempProject } from "../../support/project.js";
import { snapshot } from "../../support/snapshot.js";

const FORMATS = ["json", "yaml", "ts"] as const;

export async function twins(setup = "") {
  const [direct, planned] = await Promise.all([freshDatabase(setup), freshDatabase(setup)]);
  const project = tempProject(planned);
  const bellows = project.bellows();
  const path = join(project.dir, "change.sql");
  let count = 0;

  return {
    direct,
    /** `plain` is the SQL itself, where `text` is a log of it. Gives the kinds of the plan's changes, and its notes. */
    async apply(text: string, plain?: string) {
      writeFileSync(path, text);
      // A statement at a time, since some cannot run in a transaction.
      for (const sql of plain ? [plain] : (await readSource(path)).statements.map((each) => each.text))
        await direct.query(sql);
      const report = await importSql(path, { plansDir: project.plansDir, format: FORMATS[count++ % FORMATS.length] });
      const story = `${text}\n\n${report.text}`;
      await bellows.up({ autoApprove: true }).catch((error) => expect.fail(`${error.message}\n${story}`));
      const [actual, expected] = await Promise.all([snapshot(planned), snapshot(direct)]);
      expect(actual, story).toEqual(expected);
      const changes = report.plan?.changes ?? [];
      return { ...report, changes, ops: changes.map(({ op }) => op) };
    },
  };
}
