import type { Command } from "commander";
import { examples } from "../arguments.js";
import type { Context } from "../context.js";
import { paint } from "../output.js";
import { follow } from "../progress.js";

export function demo(program: Command, context: Context): void {
  program
    .command("demo")
    .description("migrate a throwaway database under live traffic")
    .addHelpText("after", examples("demo", "demo --json"))
    .action(async () => {
      const { output } = context;
      const { runDemo } = await import("../../demo/demo.js");
      const figures = await runDemo({ print: (line) => output.print(line), ...follow(output) });
      const clean = figures.errors === 0 && figures.lostWrites === 0;
      output.result({ version: 1, ...figures }, () => [
        clean
          ? paint("green", "✓ No query failed and no write was lost.")
          : paint("red", "✗ The application was harmed."),
      ]);
      if (!clean) context.exitCode = 1;
    });
}
