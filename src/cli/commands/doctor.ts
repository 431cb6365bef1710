import type { Command } from "commander";
import { examples } from "../arguments.js";
import type { Context } from "../context.js";
import { doctorView } from "../views/doctor.js";

export function doctor(program: Command, context: Context): void {
  program
    .command("doctor")
    .description("check the server, rights, workers and leftovers")
    .addHelpText("after", "\nIt changes nothing. It exits 1 on a problem, and 0 on advice.")
    .addHelpText("after", examples("doctor", "doctor --json"))
    .action(async () => {
      const report = await context.use((bellows) => bellows.doctor());
      context.output.result(report, doctorView);
      if (!report.ok) context.exitCode = 1;
    });
}
