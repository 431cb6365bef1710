import { approve } from "../../engine/commands/approve.js";
import type { Context } from "../../engine/context.js";
import { evidenceLines } from "../../engine/gates/evidence/words.js";
import { BellowsError } from "../../errors.js";
import type { Gate } from "../../plan/lifecycle.js";
import { readPlan } from "../../store/plans.js";
import { attestedGate } from "./compatibility.js";
import { isWorthWaiting } from "./refusal.js";
import type { Approval, HookOptions, HookReport } from "./reports.js";
import { recordRollout } from "./rollout.js";
import { HookRun } from "./run.js";
import type { Finding } from "./survey.js";

interface Shut extends Approval {
  readonly error: BellowsError;
}

/** A rollout does not show that the way back is no longer needed. The file and the stored plan must both waive that. */
function gateToApprove({ app, definition, stored }: Finding): Gate | null {
  const gate = app && stored ? attestedGate(app, stored) : null;
  if (gate !== "contract") return gate;
  return definition?.gates?.contract?.auto && stored?.definition.gates?.contract?.auto ? gate : null;
}

/** Returns why the gate stays shut. A racing hook that got there first is no such reason. */
async function attest(
  context: Context,
  { id, stored }: Finding,
  gate: Gate,
  { ref, signal }: HookOptions,
): Promise<BellowsError | "approved" | "overtaken"> {
  try {
    const [status] = (await approve(context, id, gate, { ref, signal })).plans;
    const evidence = status?.evidence;
    if (evidence?.usage && (evidence.usage.verdict === "unknown" || evidence.usage.stars.length > 0)) {
      context.logger.warn(
        { plan: id },
        [`The ${gate} gate of plan ${id} is approved.`, ...evidenceLines(evidence)].join("\n"),
      );
    }
    return "approved";
  } catch (error) {
    if (!(error instanceof BellowsError) || (error.code !== "gate_closed" && error.code !== "wrong_state")) throw error;
    const now = await readPlan(context.db, id);
    return now.approved || now.run !== stored?.run || now.cursor !== stored.cursor ? "overtaken" : error;
  }
}

/** Approves and advances until no attested gate is left to try. Returns those that stay shut. */
async function passGates(context: Context, run: HookRun, options: HookOptions, approved: Approval[]): Promise<Shut[]> {
  const shut: Shut[] = [];
  for (;;) {
    const due = run.findings.flatMap((finding) => {
      const gate = gateToApprove(finding);
      return gate && !shut.some(({ id }) => id === finding.id) ? [{ finding, gate }] : [];
    });
    if (due.length === 0 || run.isTooOld) return shut;
    for (const { finding, gate } of due) {
      const outcome = await attest(context, finding, gate, options);
      if (outcome === "approved") approved.push({ id: finding.id, gate });
      if (outcome instanceof BellowsError) shut.push({ id: finding.id, gate, error: outcome });
    }
    await run.look();
    await run.advance();
  }
}

/** What keeps a plan that this release has moved on to from getting as far as it should. */
function problemOf(run: HookRun, shut: readonly Shut[]): BellowsError | undefined {
  const stuck = run.findings
    .flatMap(({ id, app }) => (app && app !== "old" ? (run.holdUps.get(id) ?? []) : []))
    .find(({ code }) => code !== "plan_paused" && code !== "plan_blocked");
  // `contract` is not this rollout's business: a worker or a later hook passes it once it holds.
  return stuck ?? shut.find(({ gate }) => gate !== "contract")?.error ?? run.refusal;
}

/** Records a finished rollout, approves the gates that it attests, and advances. */
export async function postDeploy(context: Context, options: HookOptions): Promise<HookReport> {
  const { logger } = context;
  const run = await HookRun.begin(context, options);
  const approved: Approval[] = [];
  for (;;) {
    // The release is out, even if a plan that it brings is refused.
    await run.advance().finally(() => recordRollout(context, run.findings, options.ref));
    const shut = await passGates(context, run, options, approved);
    const problem = problemOf(run, shut);
    if (run.isTooOld) {
      // The deploy has happened, and a failed hook could make the platform undo a rollback that someone meant.
      logger.error({ code: run.refusal?.code }, `${run.refusal?.message} ${run.refusal?.hint}`);
      return run.report(approved);
    }
    if (problem?.exitCode === 3 && isWorthWaiting(run.findings) && (await run.linger())) continue;
    for (const { id, error } of shut) if (error !== problem) logger.warn({ plan: id, code: error.code }, error.message);
    if (problem) throw problem;
    return run.report(approved);
  }
}
