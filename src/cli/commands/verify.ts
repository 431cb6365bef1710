import type { Command } from "commander";
import { examples, filled, PLAN_ID, SCHEMA } from "../arguments.js";
import type { Context } from "../context.js";
import { verifyView } from "../views/verify.js";

export function verify(program: Command, context: Context): void {
  program
    .command("verify")
    .description("compare both shapes in every row")
    .argument("<id>", PLAN_ID, filled)
    .option(...SCHEMA)
    .addHelpText("after", examples("verify rename_name   # exits 1 if anything is out of step"))
    .action(async (id: string, flags: { schema?: string }) => {
      const report = await context.use((bellows) => bellows.verify(id, flags));
      context.output.result(report, verifyView);
      if (!report.ok) context.exitCode = 1;
    });
}
