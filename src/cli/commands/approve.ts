import { Argument, type Command } from "commander";
import { GATE_MEANINGS, GATES, type Gate } from "../../plan/lifecycle.js";
import { examples, filled, PLAN_ID } from "../arguments.js";
import type { Context } from "../context.js";
import { statusView } from "../views/status.js";

interface Flags {
  readonly schema?: string;
  readonly by?: string;
  readonly ref?: string;
  readonly reason?: string;
  readonly force?: boolean;
}

const MEANINGS = ["", "Approve a gate when:", ...GATES.map((gate) => `  ${gate.padEnd(14)}${GATE_MEANINGS[gate]}`)];

export function approve(program: Command, context: Context): void {
  program
    .command("approve")
    .description("approve a gate if its conditions hold; the next `up` passes it")
    .argument("<id>", PLAN_ID, filled)
    .addArgument(new Argument("<gate>", "the gate that the plan waits at").choices(GATES))
    .option("--by <name>", "who approves, for the audit trail (default: you)", filled)
    .option("--ref <ref>", "a commit, release or ticket")
    .option("--reason <text>", "why")
    .option("--force", "approve although the gate's conditions do not hold; needs --reason")
    .option("--schema <name>", "the gate of one schema that is being rolled back by itself", filled)
    .addHelpText("after", MEANINGS.join("\n"))
    .addHelpText(
      "after",
      examples(
        "approve rename_name switch-reads --ref v2.4.0",
        "approve rename_name contract --by ci",
        'approve rename_name switch-reads --force --reason "only a retired report reads it"',
      ),
    )
    .action(async (id: string, gate: Gate, flags: Flags) => {
      context.output.result(await context.use((bellows) => bellows.approve(id, gate, flags)), statusView);
    });
}
