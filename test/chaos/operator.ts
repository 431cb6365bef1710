// Does what a careful team would: deploys, approves, and runs a command again if it dies. It never repairs anything.
import type { Member } from "./fleet.js";
import type { Position, Round } from "./round.js";
import { PLAN_ID, type Release } from "./subject.js";

/** Where the plan is turned back, if anywhere. In a race, the gate is approved at the same moment. */
export const ROUTES = [
  "forward",
  "back from the contract gate",
  "race at contract",
  "back from backfill",
  "forward",
  "race at switch-reads",
  "back from verify",
  "forward",
  "back from the switch-reads gate",
  "forward",
  "back from dual-write",
  "forward",
  "back from expand",
] as const;
export type Route = (typeof ROUTES)[number];

const UPDATES_AT_GATE = 4;
const PHASES = ["expand", "dual-write", "backfill", "verify"];

export class Operator {
  private wantsBack = false;
  private approval: string[] | undefined;
  private readonly met = new Set<string>();
  private command: Member | undefined;

  constructor(
    private readonly round: Round,
    private readonly route: Route,
  ) {}

  /** Returns the plan's last position. */
  async run() {
    const { round } = this;
    for (;;) {
      const before = await round.position();
      if (before?.state === "done" || before?.state === "rolled-back") return before;
      const place = (at?: Position) => `${at?.run} ${at?.cursor} ${at?.state}`;
      await round.until(`the plan leaves step ${place(before)}`, async () => {
        const at = await round.position();
        if (place(at) !== place(before)) return true;
        const { size } = this.met;
        await this.act(at);
        return this.met.size > size;
      });
    }
  }

  private async act(at: Position | undefined) {
    const { fleet, setup, random } = this.round;
    if (at?.state === "failed") return setup.findings.violate("stuck plan", `it failed: ${JSON.stringify(at.error)}`);
    while (fleet.alive("worker").length < setup.script.workers) await fleet.start("worker");
    const turnsAt = PHASES.indexOf(this.route.replace("back from ", ""));
    if (at && !this.wantsBack && turnsAt >= 0 && (PHASES.indexOf(at.phase) >= turnsAt || at.phase === "gate")) {
      this.turnBack();
      this.command = undefined;
    }
    const gate = at?.state === "waiting" && !at.approved && at.step?.kind === "gate" ? at.step.gate : undefined;
    const isTurning =
      this.wantsBack && !at?.isGoingBack && at?.phase !== "contract" && !(at?.approved && this.met.has("contract"));
    if (at && gate && !isTurning && !this.met.has(gate)) return this.meet(gate, at);
    if (this.command && !this.command.isOver && !this.command.isFrozen) return;
    if (isTurning) return this.start("rollback", PLAN_ID);
    if (gate) return this.start("approve", PLAN_ID, gate);
    // After a command that ended well, the rest is the workers' job.
    const hasWorker = fleet.alive("worker").some(({ isFrozen }) => !isFrozen);
    if (at?.state === "running" && this.command?.child.exitCode === 0 && hasWorker) return;
    const flags = hasWorker && random.next() < 0.5 ? ["--detach"] : [];
    await (at?.isGoingBack ? this.start("rollback", PLAN_ID, ...flags) : this.start("up", ...flags));
  }

  private async start(command: string, ...args: string[]) {
    this.command = await this.round.fleet.start(command, ...args);
  }

  private turnBack() {
    this.wantsBack = true;
    this.listRivals();
  }

  private listRivals() {
    this.round.rivals = [
      ["up"],
      ...(this.approval ? [this.approval] : []),
      ...(this.wantsBack ? [["rollback", PLAN_ID]] : []),
    ];
  }

  /** Runs the releases that the gate allows, checks every row, and deploys what the next move needs. */
  private async meet(gate: string, at: Position) {
    const { round, route } = this;
    const { traffic, setup } = round;
    this.met.add(gate);
    const releases: Release[] = gate === "contract" ? ["new"] : ["old", "new"];
    await traffic.deploy(...releases);
    await setup.script.atGate?.(round, at);
    const hasRun = (release: Release) => traffic.renamed[release] >= UPDATES_AT_GATE;
    await round.until("the application has run at the gate", () => releases.every(hasRun));
    await traffic.deploy();
    for (const release of releases) await traffic.ledger.audit(setup.db.admin, release);

    if (route === `back from the ${gate} gate`) {
      await traffic.deploy(gate === "contract" ? "new" : "old");
      return this.turnBack();
    }
    this.approval = ["approve", PLAN_ID, gate];
    this.listRivals();
    if (route !== `race at ${gate}`) return traffic.deploy(gate === "revert" ? "old" : "new");
    // At switch-reads the winner decides which release may run, so neither does until that is known.
    if (gate === "contract") await traffic.deploy("new");
    this.turnBack();
    setup.findings.faults.push({ kind: "racing commands", phase: "gate" });
    for (const [command = "", ...args] of round.rivals) await this.start(command, ...args);
  }
}
