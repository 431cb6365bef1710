import type { Context } from "../../engine/context.js";
import { isWorthWaiting } from "./refusal.js";
import type { HookOptions, HookReport } from "./reports.js";
import { HookRun } from "./run.js";

/** Starts pending plans, and returns only if the checkout's release can run against the database. */
export async function preDeploy(context: Context, options: HookOptions): Promise<HookReport> {
  const run = await HookRun.begin(context, options);
  for (;;) {
    await run.advance();
    const { refusal } = run;
    if (!refusal) return run.report([]);
    if (!isWorthWaiting(run.findings) || !(await run.linger())) throw refusal;
  }
}
