import { type Command, InvalidArgumentError } from "commander";
import type { RehearseOptions } from "../../authoring/rehearse/reports.js";
import { examples, filled, PLAN_ID } from "../arguments.js";
import type { Context } from "../context.js";
import { paint } from "../output.js";
import { stopSignal } from "../signals.js";
import { rehearsalView } from "../views/rehearsal.js";

function sample(text: string): number | "all" {
  if (text === "all") return text;
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number of rows, or "all".');
}

export function rehearse(program: Command, context: Context): void {
  program
    .command("rehearse")
    .description("run plans forward, back and forward on a throwaway copy")
    .argument("[id]", `${PLAN_ID} (default: the pending plans)`, filled)
    .option("--sample <rows>", 'how many rows of each table to copy, or "all" (default: 10000)', sample)
    .option("--template <name>", "clone this idle database whole, in place of a sample", filled)
    .option("--scratch-url <url>", "a server for the copy, as a role with CREATEDB", filled)
    .option("--embedded", "keep the copy on the embedded server, whatever the role may do")
    .addHelpText(
      "after",
      examples("rehearse", "rehearse rename_name --sample 100000", "rehearse --template last_night"),
    )
    .action(async (id: string | undefined, flags: RehearseOptions) => {
      const { output } = context;
      const signal = stopSignal();
      const onProgress = (doing: string): void => output.live([paint("dim", `${doing}…`)]);
      const report = await context.use((bellows) => {
        // Read only now that .env is loaded. In the environment, a password stays out of the list of processes.
        const scratchUrl = flags.scratchUrl ?? ((!flags.embedded && process.env.BELLOWS_SCRATCH_URL) || undefined);
        return bellows.rehearse({ id, ...flags, scratchUrl, signal, onProgress });
      });
      output.result(report, rehearsalView);
      const failed = report.plans.filter(({ outcome }) => outcome === "failed");
      const isRefused = failed.every(({ error }) => error?.code === "plan_refused" && error.leg === "forward");
      if (!report.ok) context.exitCode = isRefused ? 2 : 1;
    });
}
