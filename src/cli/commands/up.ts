import type { Command } from "commander";
import { AUTO_APPROVE, examples, filled, PLAN_ID, SCHEMA } from "../arguments.js";
import type { Context } from "../context.js";
import { follow } from "../progress.js";
import { statusView } from "../views/status.js";

interface Flags {
  readonly schema?: string;
  readonly to?: string;
  readonly detach?: boolean;
  readonly autoApprove?: boolean;
}

export function up(program: Command, context: Context): void {
  program
    .command("up")
    .description("advance plans to their next gate or their end")
    .argument("[id]", `${PLAN_ID} (default: all)`, filled)
    .option("--to <id>", "advance this plan and those before it", filled)
    .option(...SCHEMA)
    .option("--detach", "queue the backfill for `bellows worker`, and return")
    .option("--auto-approve", AUTO_APPROVE)
    .addHelpText("after", examples("up", "up rename_name --detach", "up --to rename_name --auto-approve"))
    .action(async (id: string | undefined, flags: Flags, command: Command) => {
      if (id !== undefined && flags.to !== undefined) command.error("Give a plan's id or --to, not both.");
      const options = { id, ...flags, ...follow(context.output) };
      context.output.result(await context.use((bellows) => bellows.up(options)), statusView);
    });
}
