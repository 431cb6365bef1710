import type { Command } from "commander";
import { examples, filled, PLAN_ID, SCHEMA } from "../arguments.js";
import type { Context } from "../context.js";
import { statusView } from "../views/status.js";

function stateCommand(name: "pause" | "resume" | "retry", description: string) {
  return (program: Command, context: Context): void => {
    const command = program
      .command(name)
      .description(description)
      .argument("<id>", PLAN_ID, filled)
      .addHelpText("after", examples(`${name} rename_name`))
      .action(async (id: string, flags: { schema?: string }) => {
        context.output.result(await context.use((bellows) => bellows[name](id, flags)), statusView);
      });
    if (name === "retry") command.option(...SCHEMA);
  };
}

export const pause = stateCommand("pause", "stop a plan after its current batches");
export const resume = stateCommand("resume", "let a paused plan go on");
export const retry = stateCommand("retry", "make a failed plan runnable again");
