import { type Command, Option } from "commander";
import type { CheckReport } from "../../authoring/check/reports.js";
import { BellowsError } from "../../errors.js";
import { examples } from "../arguments.js";
import type { Context } from "../context.js";
import { redact } from "../redact.js";
import { checkView, githubView } from "../views/check.js";

interface Options {
  readonly format: "text" | "json" | "github";
  readonly offline?: boolean;
}

const VIEWS = {
  text: checkView,
  github: githubView,
  json: (report: CheckReport) => [JSON.stringify(report, null, 2)],
};

const NOTES = `
It needs no database. With one, it knows sizes and types.
It exits 1 if something is unsafe, and 0 on advice.
To accept a hazard, put "-- bellows-allow: HAZARD" above its statement.`;

async function run(context: Context, paths: string[], { offline }: Options): Promise<CheckReport> {
  const database = context.options().databaseUrl === undefined ? undefined : true;
  if (!offline) return context.use((bellows) => bellows.check({ paths, database }));
  // Not through `use`, which refuses a DATABASE_URL that only an ORM understands.
  const [{ Bellows }, { plansDir }] = await Promise.all([import("../../bellows.js"), context.settings()]);
  const bellows = new Bellows({ plansDir });
  return bellows.check({ paths, database: false }).finally(() => bellows.close());
}

export function check(program: Command, context: Context): void {
  program
    .command("check")
    .description("find the hazards in SQL files, or in the plans")
    .argument("[files...]", "SQL files, statement logs, folders, or - for stdin")
    .addOption(new Option("--format <format>", "how to print").choices(Object.keys(VIEWS)).default("text"))
    .option("--offline", "do not connect, even if a database is configured")
    .addHelpText("after", NOTES)
    .addHelpText("after", examples("check", "check prisma/migrations", "check up.sql --format github"))
    .action(async (paths: string[], options: Options) => {
      if (context.output.json && options.format === "github")
        throw new BellowsError("bad_usage", "--json and --format github both want stdout.", "Give one of them.");
      const report = await run(context, paths, options).catch((error: unknown) => {
        if (error instanceof BellowsError && options.format === "json" && !context.output.json)
          context.output.print(
            JSON.stringify({ version: 1, error: { ...error.toJSON(), message: redact(error.message) } }, null, 2),
          );
        throw error;
      });
      context.output.result(report, VIEWS[options.format]);
      if (!report.ok) context.exitCode = report.errors.length > 0 ? 2 : 1;
    });
}
