import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { freshDatabase } from "../support/database.js";
import { tempProject } from "../support/project.js";
import { blocksOf } from "./pages.js";

const blocks = (page) => blocksOf(readFileSync(new URL(`../../docs/${page}`, import.meta.url), "utf8"));

test("the tutorial works as written, and the runbook uninstalls only once it is over", async () => {
  const db = await freshDatabase();
  const project = tempProject(db);
  const uninstall = blocks("runbook.md").findLast(({ language }) => language === "sql").text;
  const selected = [];
  for (const { language, text } of blocks("tutorial.md")) {
    if (language === "sql") selected.push(...(await db.query(text)));
    for (const line of language === "sh" ? text.trim().split("\n") : []) {
      const [command, exit = "0"] = line.split(/ +# exits /);
      const { code, stderr } = await project.run(...command.split(" ").slice(1));
      expect(code, `${line}\n${stderr}`).toBe(Number(exit));
      if (code === 0) continue;
      expect(stderr).toContain("(id)=(7)");
      await expect(db.query(uninstall)).rejects.toThrow("A plan is in flight.");
    }
  }
  const [byNew, byOld] = ["Written by the new release", "Written by the old release"];
  expect(selected).toEqual([{ name: byNew, full_name: byNew }, { name: byOld, full_name: byOld }, { name: byNew }]);

  await db.query(uninstall);
  expect(await db.query("select nspname from pg_namespace where nspname like 'bellows%'")).toEqual([]);
  expect(await db.query("select * from users where id = 8")).toEqual([{ id: 8, name: "user 8", age: 8 }]);
});
