import { type Command, Option } from "commander";
import { GATES, type Gate } from "../../plan/lifecycle.js";
import { duration, examples, filled, PLAN_ID } from "../arguments.js";
import type { Context } from "../context.js";
import { stopSignal } from "../signals.js";
import { statusView } from "../views/status.js";

interface Flags {
  readonly gate?: Gate;
  readonly timeout?: number;
}

export function wait(program: Command, context: Context): void {
  program
    .command("wait")
    .description("block until a plan reaches a gate or its end")
    .argument("<id>", PLAN_ID, filled)
    .addOption(new Option("--gate <gate>", "the gate to wait for").choices(GATES))
    .option("--timeout <duration>", "give up with exit code 3 after this long, such as 30m", duration)
    .addHelpText("after", examples("wait rename_name --gate switch-reads --timeout 30m"))
    .action(async (id: string, flags: Flags) => {
      const options = { gate: flags.gate, timeoutMs: flags.timeout, signal: stopSignal() };
      context.output.result(await context.use((bellows) => bellows.wait(id, options)), statusView);
    });
}
