import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { BellowsError, messageOf } from "../errors.js";
import { filled, positiveDuration } from "./arguments.js";
import { approve } from "./commands/approve.js";
import { check } from "./commands/check.js";
import { pause, resume, retry } from "./commands/control.js";
import { demo } from "./commands/demo.js";
import { doctor } from "./commands/doctor.js";
import { hook } from "./commands/hook.js";
import { importCommand } from "./commands/import.js";
import { plan } from "./commands/plan.js";
import { rehearse } from "./commands/rehearse.js";
import { rollback } from "./commands/rollback.js";
import { init, newCommand } from "./commands/scaffold.js";
import { history, status } from "./commands/status.js";
import { tune } from "./commands/tune.js";
import { ui } from "./commands/ui.js";
import { up } from "./commands/up.js";
import { verify } from "./commands/verify.js";
import { wait } from "./commands/wait.js";
import { worker } from "./commands/worker.js";
import { Context } from "./context.js";
import { insteadOf } from "./other-tools.js";
import { Output } from "./output.js";

/** In the order of `--help`. A command imports what is slow to load inside its action. */
const COMMANDS = {
  "Get started:": [demo, init, newCommand, importCommand],
  "Run plans:": [plan, rehearse, up, approve, wait, worker, hook],
  "Inspect:": [check, status, history, verify, doctor, ui],
  "Intervene:": [pause, resume, tune, retry, rollback],
};

const EPILOGUE = `
Examples:
  $ bellows new rename_name                    write a plan
  $ bellows plan                               see its SQL, locks and gates
  $ bellows up                                 run it to its first gate
  $ bellows approve rename_name switch-reads   once the new release is out

Exit codes:
  0  done, or parked at a gate   2  bad usage, or refused before any change
  1  failed                      3  not yet: a closed gate or a timeout`;

function createProgram(output: Output): Command {
  const { version }: { version: string } = createRequire(import.meta.url)("../../package.json");
  return new Command("bellows")
    .description("Change a live PostgreSQL schema while two releases of an application use it.")
    .version(version)
    .option("--database-url <url>", "the database (default: DATABASE_URL, then PG*)", filled)
    .option("--plans-dir <dir>", "the folder of plan files (default: plans)", filled)
    .option("--lock-timeout <duration>", "the longest wait for a lock (default: 100ms)", positiveDuration)
    .option("--lock-deadline <duration>", "how long to keep trying for it (default: 60s)", positiveDuration)
    .option("--subscribers-ready", "logical subscribers have Bellows' own tables")
    .option("--json", "print one JSON document, and logs to stderr")
    .commandsGroup("Get started:")
    .helpCommand(true)
    .addHelpText("after", EPILOGUE)
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => {}, writeErr: (text) => output.log(text.trimEnd()) })
    .exitOverride();
}

function explain(error: unknown, usage: string): BellowsError {
  if (error instanceof BellowsError) return error;
  if (error instanceof CommanderError) {
    const message = error.code === "commander.help" ? "Name a command." : error.message.replace(/^error: /, "");
    const unknown = /^(unknown (?:command|option) '(.*?)')/.exec(message);
    const instead = unknown?.[2] && insteadOf(unknown[2]);
    // A guess by spelling would only distract from that.
    const text = instead ? `${unknown[1]}.` : message;
    return new BellowsError(
      "bad_usage",
      text.replace(/^./, (first) => first.toUpperCase()),
      instead || `See: ${usage} --help`,
    );
  }
  const hint = "This is a fault in Bellows. Run it again with BELLOWS_DEBUG=1 for details, and report it.";
  return new BellowsError("internal_error", messageOf(error), hint, { cause: error });
}

/** Runs one command line and returns its exit code. */
export async function run(args: readonly string[]): Promise<number> {
  // Known before parsing, so that a usage error is JSON too.
  const output = new Output(args.includes("--json"));
  const program = createProgram(output);
  const context = new Context(output, () => program.opts());
  for (const [heading, commands] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading);
    for (const register of commands) register(program, context);
  }
  let usage = "bellows";
  program.hook("preSubcommand", (_, command) => {
    usage = `bellows ${command.name()}`;
  });
  try {
    await program.parseAsync(args, { from: "user" });
    return context.exitCode;
  } catch (thrown) {
    if (thrown instanceof CommanderError && thrown.exitCode === 0) return 0;
    const error = explain(thrown, usage);
    output.fail(error);
    return error.exitCode;
  }
}
