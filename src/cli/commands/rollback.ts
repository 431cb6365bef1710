import type { Command } from "commander";
import { AUTO_APPROVE, examples, filled, PLAN_ID, SCHEMA } from "../arguments.js";
import type { Context } from "../context.js";
import { follow } from "../progress.js";
import { statusView } from "../views/status.js";

interface Flags {
  readonly schema?: string;
  readonly step?: number;
  readonly to?: string;
  readonly acceptDataLoss?: boolean;
  readonly cancel?: boolean;
  readonly detach?: boolean;
  readonly autoApprove?: boolean;
}

export function rollback(program: Command, context: Context): void {
  program
    .command("rollback")
    .description("take plans back, whether in flight or done")
    .argument("[id]", PLAN_ID, filled)
    .option("--step <n>", "take back the last n plans, newest first", Number)
    .option("--to <id>", "take back every plan after this one", filled)
    .option(...SCHEMA)
    .option("--accept-data-loss", "undo a plan even if dropped or overwritten data cannot come back")
    .option("--cancel", "call off the undo of a plan, so that it is done again")
    .option("--detach", "queue any work on rows for `bellows worker`, and return")
    .option("--auto-approve", AUTO_APPROVE)
    .addHelpText(
      "after",
      examples("rollback rename_name", "rollback --step 2", "approve rename_name revert   # if it waits at that gate"),
    )
    .action(async (id: string | undefined, flags: Flags, command: Command) => {
      if ((id ?? flags.step ?? flags.to) === undefined) command.error("Give a plan's id, --step or --to.");
      const options = { id, ...flags, ...follow(context.output) };
      context.output.result(await context.use((bellows) => bellows.rollback(options)), statusView);
    });
}
