import { warnOfStarted } from "../../engine/admission/once.js";
import { status } from "../../engine/commands/status.js";
import type { Context } from "../../engine/context.js";
import { sleep } from "../../engine/waiting.js";
import { BellowsError } from "../../errors.js";
import { advance } from "./advance.js";
import { adoptNewerEdits } from "./edits.js";
import { type HoldUps, refusalOf } from "./refusal.js";
import type { Approval, HookOptions, HookReport } from "./reports.js";
import { type Checkout, type Finding, loadCheckout, survey } from "./survey.js";

const POLL_MS = 500;

/** One call of a hook: its checkout, its deadline, and what it last saw of the plans. */
export class HookRun {
  findings: readonly Finding[] = [];
  holdUps: HoldUps = new Map();
  private hasAdopted = false;

  private constructor(
    private readonly context: Context,
    private readonly options: HookOptions,
    private readonly checkout: Checkout,
    private readonly deadline: number,
  ) {}

  static async begin(context: Context, options: HookOptions): Promise<HookRun> {
    const { waitMs = 0, ref } = options;
    if (!(waitMs >= 0)) {
      throw new BellowsError("bad_usage", `The wait is ${waitMs}.`, "Give a number of milliseconds, 0 or more.");
    }
    if (ref?.trim() === "") throw new BellowsError("bad_usage", "The ref is empty.", "Name the release, or give none.");
    const deadline = performance.now() + waitMs;
    const run = new HookRun(context, options, await loadCheckout(context), deadline);
    await run.look();
    await warnOfStarted(
      context,
      run.findings,
      run.findings.flatMap(({ stored }) => stored ?? []),
    );
    return run;
  }

  get isTooOld(): boolean {
    return this.findings.some(({ verdict }) => verdict === "too-old");
  }

  get refusal(): BellowsError | undefined {
    return refusalOf(this.findings, this.holdUps);
  }

  async look(): Promise<void> {
    this.findings = await survey(this.context, this.checkout);
  }

  /** A release that is too old moves nothing: its pending plans were written for another schema. */
  async advance(): Promise<void> {
    if (this.isTooOld) return;
    if (!this.hasAdopted) await adoptNewerEdits(this.context, this.findings, this.options.signal);
    this.hasAdopted = true;
    this.holdUps = await advance(this.context, this.findings, this.options);
    await this.look();
  }

  /** Waits a little and looks again. False once the time is up. */
  async linger(): Promise<boolean> {
    const left = this.deadline - performance.now();
    if (left <= 0) return false;
    await sleep(Math.min(POLL_MS, left), this.options.signal);
    await this.look();
    return true;
  }

  async report(approved: readonly Approval[]): Promise<HookReport> {
    for (const [plan, { code, message }] of this.holdUps) this.context.logger.warn({ plan, code }, message);
    const release = this.findings.map(({ id, app, verdict }) => ({ id, app, verdict }));
    const plans = (await status(this.context)).plans.filter((plan) => release.some(({ id }) => id === plan.id));
    return { version: 1, ref: this.options.ref ?? null, release, approved, plans };
  }
}
