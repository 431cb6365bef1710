import type { Command } from "commander";
import { AUTO_APPROVE, examples, filled, PLAN_ID } from "../arguments.js";
import type { Context } from "../context.js";
import { follow } from "../progress.js";
import { statusView } from "../views/status.js";

interface Flags {
  readonly detach?: boolean;
  readonly autoApprove?: boolean;
}

export function rollback(program: Command, context: Context): void {
  program
    .command("rollback")
    .description("take a plan back")
    .argument("<id>", PLAN_ID, filled)
    .option("--detach", "queue any work on rows for `bellows worker`, and return")
    .option("--auto-approve", AUTO_APPROVE)
    .addHelpText("after", examples("rollback rename_name", "approve rename_name revert   # if it waits at that gate"))
    .action(async (id: string, flags: Flags) => {
      const options = { id, ...flags, ...follow(context.output) };
      context.output.result(await context.use((bellows) => bellows.rollback(options)), statusView);
    });
}
