import { type Command, Option } from "commander";
import { PLAN_FORMATS, type PlanFormat } from "../../authoring/scaffold/formats.js";
import { displayPath } from "../../plan/read/bad-file.js";
import { examples } from "../arguments.js";
import type { Context } from "../context.js";
import { paint } from "../output.js";

const createdLine = (path: string): string => `${paint("green", "✓")} Created ${displayPath(path)}`;

export function init(program: Command, context: Context): void {
  program
    .command("init")
    .description("create the folder for plans")
    .addHelpText("after", examples("init", "init --plans-dir db/plans   # also writes bellows.config.ts"))
    .action(async () => {
      const { initProject } = await import("../../authoring/scaffold/scaffold.js");
      const { plansDir } = await context.settings();
      context.output.result({ version: 1, created: await initProject({ plansDir }) }, ({ created }) => [
        ...(created.length > 0 ? created.map(createdLine) : [`${displayPath(plansDir)} is already there.`]),
        `Set DATABASE_URL, in the environment or in .env. Next: ${paint("bold", "bellows new NAME")}`,
      ]);
    });
}

/** A name of one argument is followed by columns. One in separate words ends at the first `column:type`. */
function splitArguments(all: readonly string[]): { name: string; columns: string[] } {
  const isWhole = /_|\p{Ll}\p{Lu}/u.test(all[0] ?? "");
  const end = isWhole ? 1 : all.findIndex((word, at) => at > 0 && word.includes(":"));
  return end < 0
    ? { name: all.join(" "), columns: [] }
    : { name: all.slice(0, end).join(" "), columns: all.slice(end) };
}

export function newCommand(program: Command, context: Context): void {
  program
    .command("new")
    .description("write a plan, with the changes that its name stands for")
    .argument("<name...>", "what the plan does, and then any columns as column:type")
    .addOption(new Option("--format <format>", "the file's format").choices(PLAN_FORMATS).default("ts"))
    .addHelpText(
      "after",
      examples(
        "new create_posts title:text:required user:references",
        "new add_email_to_users",
        "new remove_age_from_users",
        "new add_index_to_users_on_email",
        "new modify_price_in_products price:bigint",
        "new add_constraint_to_products",
        "new rename_name_to_full_name_in_users",
        "new split address --format yaml   # any other name: an empty plan",
      ),
    )
    .action(async (words: string[], { format }: { format: PlanFormat }) => {
      const { newPlan } = await import("../../authoring/scaffold/scaffold.js");
      const { plansDir } = await context.settings();
      const { name, columns } = splitArguments(words);
      context.output.result(
        { version: 1, ...(await newPlan(name, { plansDir, format, columns })) },
        ({ file, todo }) => [createdLine(file), ...todo, `Next: ${paint("bold", "bellows plan")}`],
      );
    });
}
