import { statSync } from "node:fs";
import { type Command, Option } from "commander";
import type { FolderImportReport, ImportNote, ImportReport } from "../../authoring/import/reports.js";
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

const noteLine = ({ line, kind, message }: ImportNote): string =>
  `line ${line}  ${paint(COLORS[kind], kind.padEnd(9))}  ${message}`;

function folderView({ imported, existing, ignored }: FolderImportReport): string[] {
  const created = imported.filter(({ file }) => file).length;
  const counts = `New plans: ${created}. Migrations that had a plan already: ${existing.length}.`;
  return [
    ...imported.flatMap(({ source, file, notes }) => [
      file
        ? `${paint("green", "✓")} Created ${displayPath(file)} from ${displayPath(source)}`
        : `${displayPath(source)} changes nothing, so it has no plan.`,
      ...notes.map((note) => `  ${noteLine(note)}`),
    ]),
    ...ignored.map((file) => `Left out ${displayPath(file)}, which is not one of the migrations.`),
    created > 0 ? `${counts} Next: ${paint("bold", "bellows plan")}` : counts,
  ];
}

function isFolder(path: string): boolean {
  try {
    return path !== "-" && statSync(path).isDirectory();
  } catch {
    // Reading it as a file says what is wrong.
    return false;
  }
}

function view({ file, plan, notes }: ImportReport): string[] {
  const lines = notes.map(noteLine);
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
    .argument(
      "[file]",
      "SQL, a folder of migrations, or the statement log of Ecto, Sequelize or TypeORM (default: standard input)",
      filled,
    )
    .addOption(new Option("--format <format>", "the plan's format").choices(PLAN_FORMATS).default("ts"))
    .option("--name <name>", "the plan's name (default: from the file's)", filled)
    .option("--stdout", "print the plan, and write no file")
    .addHelpText(
      "after",
      examples(
        "import prisma/migrations/20260101000000_rename/migration.sql",
        "import prisma/migrations",
        "import --stdout --format yaml < change.sql",
      ),
    )
    .action(async (file: string | undefined, { stdout, ...flags }: Flags) => {
      if (file === undefined && process.stdin.isTTY)
        throw new BellowsError("bad_usage", "Name a file of SQL, or pipe one in.", "See: bellows import --help");
      const { plansDir } = await context.settings();
      const { importFolder, importSql } = await import("../../authoring/import/import.js");
      const { output } = context;
      if (file !== undefined && isFolder(file)) {
        if (stdout || flags.name !== undefined)
          throw new BellowsError(
            "bad_usage",
            "--stdout and --name are for one file, not a folder.",
            "Leave them out, or name a file.",
          );
        output.result(await importFolder(file, { format: flags.format, plansDir }), folderView);
        return;
      }
      const report = await importSql(file ?? "-", { ...flags, plansDir, write: !stdout });
      if (stdout && !output.json) {
        // As it is: `Output` would replace the control characters of a constant.
        process.stdout.write(report.text ?? "");
        for (const line of view(report)) output.log(line);
      } else output.result(report, view);
    });
}
