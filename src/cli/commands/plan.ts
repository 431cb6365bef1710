import type { Command } from "commander";
import { examples, filled, PLAN_ID } from "../arguments.js";
import type { Context } from "../context.js";
import { previewView } from "../views/preview.js";

export function plan(program: Command, context: Context): void {
  program
    .command("plan")
    .description("preview the SQL, locks, rows and gates")
    .argument("[id]", PLAN_ID, filled)
    .option("--full", "print long statements whole")
    .addHelpText("after", examples("plan", "plan rename_name --full"))
    .action(async (id: string | undefined, { full = false }: { full?: boolean }) => {
      context.output.result(await context.use((bellows) => bellows.plan(id)), (report) => previewView(report, full));
    });
}
