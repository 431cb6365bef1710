import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PLAN_FORMATS } from "../../../src/authoring/scaffold/formats.js";
import { newPlan } from "../../../src/authoring/scaffold/scaffold.js";
import { loadPlan } from "../../../src/compiler/load-plan.js";
import { freshDatabase } from "../../support/database.js";
import { tempFolder } from "../../support/folder.js";
import { tempProject } from "../../support/project.js";

const users = { table: "users" };

test.each([
  ["create_posts", [{ op: "createTable", table: "posts", columns: [{ column: "id" }], primaryKey: ["id"] }]],
  [
    "CreateBlogPostsTable category:references",
    [{ table: "blog_posts", columns: [{}, { column: "category_id", references: { table: "categories" } }] }],
  ],
  ["add_email_to_users", [{ op: "addColumn", ...users, column: "email", type: "text" }]],
  [
    "AddFirstNameAndSeenAtToUserProfiles",
    [
      { table: "user_profiles", column: "first_name" },
      { column: "seen_at", type: "timestamptz" },
    ],
  ],
  ["AddAPIURLToUsers", [{ ...users, column: "apiurl" }]],
  ["add_reply_to_to_messages", [{ table: "messages", column: "reply_to" }]],
  ["add_file_extension_to_users", [{ column: "file_extension" }]],
  [
    "add_a_and_b_to_users b:numeric(9,2):unique",
    [{ column: "a" }, { column: "b", type: "numeric(9,2)", unique: true }],
  ],
  ["add_details_to_users fullName:string", [{ column: "fullName", type: "text" }]],
  ["remove_age_from_users", [{ op: "dropColumn", ...users, column: "age" }]],
  ["drop_age_from_users", [{ op: "dropColumn", ...users, column: "age" }]],
  ["add_index_to_users_on_email", [{ op: "createIndex", ...users, name: "users_email_idx", columns: ["email"] }]],
  ["add_unique_index_on_team_id_and_email_to_users", [{ ...users, columns: ["team_id", "email"], unique: true }]],
  ["remove_index_from_users_on_email", [{ op: "dropIndex", name: "users_email_idx" }]],
  ["modify_price_in_products", [{ op: "changeColumnType", table: "products", column: "price", type: "filled" }]],
  ["modify_content_type_in_files content_type:text", [{ column: "content_type", type: "text" }]],
  ["add_constraint_to_products", [{ op: "addConstraint", table: "products", check: "filled" }]],
  ["make_email_required_in_users", [{ op: "setNotNull", ...users, column: "email" }]],
  ["rename_name_to_full_name_in_users", [{ op: "renameColumn", ...users, from: "name", to: "full_name" }]],
  ["rename_view_count_to_views_in_posts", [{ op: "renameColumn", from: "view_count", to: "views" }]],
  ["rename_users_to_team_members", [{ op: "renameTable", ...users, to: "team_members" }]],
  ["drop_old_users", [{ op: "dropTable", table: "old_users" }]],
])("%s gives the same plan in every format", async (line, changes) => {
  const [name = "", ...columns] = line.split(" ");
  const plansDir = tempFolder();
  const plans = [];
  for (const format of PLAN_FORMATS) {
    const made = await newPlan(name, { plansDir, format, columns });
    // A plan with a blank does not load.
    writeFileSync(made.file, readFileSync(made.file, "utf8").replace(/<(the|a) [\w ]+>/g, "filled"));
    plans.push((await loadPlan(made)).changes);
  }
  expect(plans[0]).toMatchObject(changes);
  expect(plans).toEqual([plans[0], plans[0], plans[0]]);
});

test.each(["drop_index_users_email", "create_status_enum", "create_index_on_users_email", "rename_name"])(
  "%s is taken for no table",
  async (name) => {
    await expect(loadPlan(await newPlan(name, { plansDir: tempFolder() }))).rejects.toThrow(/changes: cannot be empty/);
  },
);

test.each([
  "add_a_to_b a:int:odd",
  "add_a_to_b :int",
  "tidy_up a:int",
  "drop_posts title:text",
  `create_${"x".repeat(64)}`,
])("%s is refused, and writes nothing", async (line) => {
  const [name = "", ...columns] = line.split(" ");
  const plansDir = tempFolder();
  await expect(newPlan(name, { plansDir, columns })).rejects.toMatchObject({ code: "bad_usage" });
  expect(readdirSync(plansDir)).toEqual([]);
});

test("a scaffold runs as it is, unless it has a blank", async () => {
  const db = await freshDatabase("create table users (id bigint primary key, price numeric)");
  const project = tempProject(db);
  const { plansDir } = project;
  const bellows = project.bellows();
  expect((await project.run("new", "create_posts", "title:string:required", "user:references")).code).toBe(0);
  await newPlan("add_index_to_posts_on_title", { plansDir });
  await bellows.up();
  await db.query("insert into posts (title) values ('Hello')");
  await expect(db.query("update posts set user_id = 1")).rejects.toThrow(/foreign key/);
  for (const name of [
    "modify_price_in_users",
    "add_constraint_to_users",
    "add_index_to_users",
    "add_foreign_key_to_users",
  ]) {
    const options = { plansDir: tempFolder() };
    const { id, todo } = await newPlan(name, options);
    expect(todo.join()).toMatch(/^Fill in/);
    await expect(project.bellows(options).up({ id })).rejects.toMatchObject({ code: "plan_refused" });
  }
});

test("JSON and YAML point at the installed schema", async () => {
  const dir = tempFolder();
  mkdirSync(join(dir, "node_modules/pg-bellows"), { recursive: true });
  writeFileSync(join(dir, "node_modules/pg-bellows/plan.schema.json"), "{}");
  for (const format of ["json", "yaml"] as const) {
    const { file } = await newPlan("drop_a", { plansDir: join(dir, "db/plans"), format });
    expect(readFileSync(file, "utf8")).toMatch(
      /\$schema(=|": ")\.\.\/\.\.\/node_modules\/pg-bellows\/plan\.schema\.json/,
    );
  }
});
