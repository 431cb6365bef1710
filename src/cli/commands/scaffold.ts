import { type Command, Option } from "commander";
import { displayPath } from "../../files/bad-file.js";
import { initProject, newPlan, PLAN_FORMATS, type PlanFormat } from "../../plan/scaffold.js";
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
      const { plansDir } = await context.settings();
      context.output.result({ version: 1, created: await initProject({ plansDir }) }, ({ created }) => [
        ...(created.length > 0 ? created.map(createdLine) : [`${displayPath(plansDir)} is already there.`]),
        `Set DATABASE_URL, in the environment or in .env. Next: ${paint("bold", "bellows new NAME")}`,
      ]);
    });
}

export function newCommand(program: Command, context: Context): void {
  program
    .command("new")
    .description("write an empty plan")
    .argument("<name...>", "what the plan does, in a few words")
    .addOption(new Option("--format <format>", "the file's format").choices(PLAN_FORMATS).default("ts"))
    .addHelpText("after", examples("new rename_name", "new split address --format yaml"))
    .action(async (words: string[], { format }: { format: PlanFormat }) => {
      const { plansDir } = await context.settings();
      context.output.result({ version: 1, ...(await newPlan(words.join(" "), { plansDir, format })) }, ({ file }) => [
        createdLine(file),
        `Fill in its changes. Next: ${paint("bold", "bellows plan")}`,
      ]);
    });
}
