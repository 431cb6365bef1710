import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Bellows } from "../../src/index.js";
import { PLAN, Play } from "./play.js";
import type { Scenario } from "./scenarios.js";
import { Session } from "./session.js";
import { changesOf } from "./tables.js";

export interface Subject {
  /** An empty database. */
  readonly url: string;
  readonly Bellows: typeof Bellows;
  readonly sabotage?: boolean;
}

/** Plays a scenario. The tables agreed throughout if the result has no `disagreements`. */
export async function play(scenario: Scenario, { url, Bellows, sabotage = false }: Subject) {
  const plansDir = mkdtempSync(join(tmpdir(), "bellows-model-"));
  writeFileSync(join(plansDir, `${PLAN}.json`), JSON.stringify({ changes: changesOf(scenario.table) }));
  const [real, plain] = [new Session(url, "public"), new Session(url, "plain")];
  const bellows = new Bellows({ databaseUrl: url, plansDir, watchMs: 0 });
  try {
    await Promise.all([real.connect(), plain.connect()]);
    const played = new Play(scenario.table, real, plain, bellows, sabotage);
    await played.run(scenario);
    return played;
  } finally {
    await Promise.all([real.close(), plain.close(), bellows.close()]);
    rmSync(plansDir, { recursive: true });
  }
}
