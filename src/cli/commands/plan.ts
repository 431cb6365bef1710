import { type Command, Option } from "commander";
import { examples, filled, PLAN_ID } from "../arguments.js";
import type { Context } from "../context.js";
import { previewView } from "../views/preview.js";

export function plan(program: Command, context: Context): void {
  program
    .command("plan")
    .description("preview the steps, locks, rows and gates")
    .argument("[id]", PLAN_ID, filled)
    .option("--sql", "print every statement, whole")
    .addOption(new Option("--full").implies({ sql: true }).hideHelp())
    .addHelpText("after", examples("plan", "plan rename_name --sql"))
    .action(async (id: string | undefined, { sql = false }: { sql?: boolean }) => {
      context.output.result(await context.use((bellows) => bellows.plan(id)), (report) => previewView(report, sql));
    });
}
