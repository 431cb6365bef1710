import type { Command } from "commander";
import type { HookReport } from "../../operations/hooks/reports.js";
import { isInFlight } from "../../plan/lifecycle.js";
import { duration, examples, filled } from "../arguments.js";
import type { Context } from "../context.js";
import { paint } from "../output.js";
import { follow } from "../progress.js";
import { statusView } from "../views/status.js";

interface Flags {
  readonly wait?: number;
  readonly ref?: string;
}

const HOOKS = [
  {
    name: "pre-deploy",
    method: "preDeploy",
    description: "start pending plans; exit 3 if this checkout's release is too new or too old for the database",
    wait: "how long to wait for the plans that this release needs, such as 30m",
    ref: "the commit or release; only post-deploy records it",
    example: "hook pre-deploy --wait 30m",
    success: "This release can run against the database.",
  },
  {
    name: "post-deploy",
    method: "postDeploy",
    description: "record the rollout, approve the gates that `app` attests, and advance",
    wait: "how long to keep trying a gate that is shut, such as 5m",
    ref: "the commit or release, for the audit trail",
    example: 'hook post-deploy --ref "$GIT_SHA" --wait 5m',
    success: "The rollout is complete.",
  },
] as const;

/** A deploy's log needs only the plans that are still under way, or that it has just moved. */
function view({ plans, approved, release }: HookReport, success: string): string[] {
  const shown = plans.filter(
    ({ id, state }) => state === "pending" || isInFlight(state) || approved.some((each) => each.id === id),
  );
  const fits = release.every(({ verdict }) => verdict === "ok");
  return [
    ...(shown.length > 0 ? [...statusView({ version: 1, plans: shown }), ""] : []),
    ...approved.map(({ id, gate }) => `Approved ${gate} of ${id}.`),
    fits ? paint("green", success) : paint("red", "This release is too old for the database."),
  ];
}

export function hook(program: Command, context: Context): void {
  const parent = program
    .command("hook")
    .description("the two lines of a deploy pipeline")
    .addHelpText("after", examples(...HOOKS.map(({ example }) => example)));
  for (const { name, method, description, wait, ref, example, success } of HOOKS) {
    parent
      .command(name)
      .description(description)
      .option("--wait <duration>", wait, duration)
      .option("--ref <ref>", ref, filled)
      .addHelpText("after", examples(`hook ${name}`, example))
      .action(async (flags: Flags) => {
        const options = { waitMs: flags.wait, ref: flags.ref, ...follow(context.output) };
        const report = await context.use((bellows) => bellows[method](options));
        context.output.result(report, () => view(report, success));
      });
  }
}
