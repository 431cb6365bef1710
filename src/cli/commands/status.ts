import type { Command } from "commander";
import { examples, filled, PLAN_ID } from "../arguments.js";
import type { Context } from "../context.js";
import { historyView } from "../views/history.js";
import { statusView } from "../views/status.js";

export function status(program: Command, context: Context): void {
  program
    .command("status")
    .description("show states, progress and what to type next")
    .argument("[id]", PLAN_ID, filled)
    .addHelpText("after", examples("status", "status rename_name --json"))
    .action(async (id: string | undefined) => {
      context.output.result(await context.use((bellows) => bellows.status(id)), statusView);
    });
}

export function history(program: Command, context: Context): void {
  program
    .command("history")
    .description("show who did what, when and why")
    .argument("[id]", PLAN_ID, filled)
    .addHelpText("after", examples("history", "history rename_name --json"))
    .action(async (id: string | undefined) => {
      context.output.result(await context.use((bellows) => bellows.history(id)), historyView);
    });
}
