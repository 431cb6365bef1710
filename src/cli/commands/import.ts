import { type Command, Option } from "commander";
import type { ImportNote, ImportReport } from "../../authoring/import/reports.js";
import { PLAN_FORMATS, type PlanFormat } from "../../authoring/scaffold/formats.js";
import { BellowsError } from "../../errors.js";
import { displayPath } from "../../plan/read/bad-file.js";
import { examples, filled } from "../arguments.js";
import type { Context } from "../context.js";
import { type Color, paint } from "../output.js";

interface Flags {
  readonly format: PlanFormat;
  readonly name?: string;
  readonly stdout?: boolean;
}

const COLORS: Readonly<Record<ImportNote["kind"], Color>> = {
  "data-loss": "red",
  hazard: "yellow",
  sql: "cyan",
  advice: "cyan",
  skipped: "dim",
};

function view({ file, plan, notes }: ImportReport): string[] {
  const lines = notes.map(
    ({ line, kind, message }) => `line ${line}  ${paint(COLORS[kind], kind.padEnd(9))}  ${message}`,
  );
  if (!plan) return [...lines, "The SQL changes nothing, so there is no plan."];
  if (!file) return lines;
  return [
    ...lines,
    `${paint("green", "✓")} Created ${displayPath(file)}`,
    `Read it. Next: ${paint("bold", "bellows plan")}`,
  ];
}

export function importCommand(program: Command, context: Context): void {
  program
    .command("import")
    .description("turn a migration's SQL into a plan")
    .argument("[file]", "SQL, or the statement log of Ecto, Sequelize or TypeORM (default: standard input)", filled)
    .addOption(new Option("--format <format>", "the plan's format").choices(PLAN_FORMATS).default("ts"))
    .option("--name <name>", "the plan's name (default: from the file's)", filled)
    .option("--stdout", "print the plan, and write no file")
    .addHelpText(
      "after",
      examples(
        "import prisma/migrations/20260101000000_rename/migration.sql",
        "import --stdout --format yaml < change.sql",
      ),
    )
    .action(async (file: string | undefined, { stdout, ...flags }: Flags) => {
      if (file === undefined && process.stdin.isTTY)
        throw new BellowsError("bad_usage", "Name a file of SQL, or pipe one in.", "See: bellows import --help");
      const { plansDir } = await context.settings();
      const { importSql } = await import("../../authoring/import/import.js");
      const report = await importSql(file ?? "-", { ...flags, plansDir, write: !stdout });
      const { output } = context;
      if (stdout && !output.json) {
        // As it is: `Output` would replace the control characters of a constant.
        process.stdout.write(report.text ?? "");
        for (const line of view(report)) output.log(line);
      } else output.result(report, view);
    });
}
