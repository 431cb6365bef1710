import { type Command, Option } from "commander";
import { examples, port } from "../arguments.js";
import type { Context } from "../context.js";
import { paint } from "../output.js";
import { follow } from "../progress.js";

export function demo(program: Command, context: Context): void {
  program
    .command("demo")
    .description("migrate a throwaway database under live traffic")
    .option("--ui", "show it on the dashboard, more slowly, and stay until Ctrl-C")
    .addOption(
      new Option("--port <n>", "the dashboard's port (default: a free one)").argParser(port).implies({ ui: true }),
    )
    .addHelpText("after", examples("demo", "demo --ui", "demo --json"))
    .action(async (flags: { readonly ui?: boolean; readonly port?: number }) => {
      const { output } = context;
      const { runDemo } = await import("../demo/demo.js");
      const dashboardPort = flags.ui ? (flags.port ?? 0) : undefined;
      const figures = await runDemo({ print: (line) => output.print(line), dashboardPort, ...follow(output) });
      const clean = figures.errors === 0 && figures.lostWrites === 0;
      output.result({ version: 1, ...figures }, () => [
        clean
          ? paint("green", "✓ No query failed and no write was lost.")
          : paint("red", "✗ The application was harmed."),
      ]);
      if (!clean) context.exitCode = 1;
    });
}
