// Where faults fall.
import { setTimeout as sleep } from "node:timers/promises";
import { holdOpen, inject, KINDS, type Kind } from "./faults.js";
import { type Random, seeded } from "./random.js";
import { BATCH, type Position, type Script } from "./round.js";
import { BONUS, ROWS } from "./subject.js";
import type { Link } from "./wire.js";

const COMMIT = /commit\0$/;
/** The mean number of faults in each phase of a round, at a strength of 1. */
const PER_PHASE: Record<string, number> = { start: 1, gate: 2, backfill: 5, verify: 5, rollback: 6 };
const PER_OTHER_PHASE = 3;

interface Draw {
  readonly random: Random;
  left: number;
  /** Messages until the next fault. */
  countdown: number;
}

function drawFor(name: string, at: Position | undefined, strength: number): Draw {
  const random = seeded(name, at?.run ?? 0, at?.cursor ?? 0);
  const peers = at?.steps.filter(({ phase }) => at.isGoingBack || phase === at.step?.phase).length;
  const mean = (PER_PHASE[at?.phase ?? "start"] ?? PER_OTHER_PHASE) / (at?.phase === "gate" ? 2 : peers || 1);
  return { random, left: Math.floor(mean * strength + random.next()), countdown: random.below(at ? 12 : 80) };
}

/** Each step draws its faults, and the messages before or after which they fall. */
export function randomFaults(strength: number, kinds: readonly Kind[] = KINDS): Script {
  const deck = [...kinds, ...kinds.filter((kind) => kind === "SIGKILL")];
  const draws = new Map<string, Draw>();
  /** Connections that are in a step whose faults have all fallen. */
  const spared = new WeakSet<Link>();
  return {
    workers: 1,
    async onMessage(round, member, { link, text, deliver }) {
      const isBatch = BATCH.test(text);
      if (member.isFrozen || !(link.drives || isBatch || member.command === "approve")) return;
      if (spared.has(link) && !isBatch && !COMMIT.test(link.previous) && !text.includes("advisory")) return;
      spared.delete(link);
      const at = await round.position();
      if (at && (!at.step || (at.step.kind === "gate" && member.role === "worker"))) return;
      const key = `${at?.run} ${at?.cursor}`;
      const draw = draws.get(key) ?? drawFor(round.setup.name, at, strength);
      draws.set(key, draw);
      if (draw.left === 0) spared.add(link);
      const isCommit = at?.step?.kind === "transaction" && COMMIT.test(text);
      if (draw.left === 0 || (at?.step?.kind === "walk" && !isBatch && round.random.next() < 0.9)) return;
      if (draw.countdown-- > 0 && !isCommit) return;
      const { random } = draw;
      Object.assign(draw, { left: draw.left - 1, countdown: random.below(12) });
      const kind = random.pick(deck);
      // Too early, a commit would end the step before its other faults.
      if (random.next() < 0.5 && !(isCommit && draw.left > 0)) deliver();
      await inject(round, kind, at?.phase ?? "start", { member, link }, random);
    },
    async atGate(round, at) {
      const random = seeded(round.setup.name, "gate", at.run, at.cursor);
      const member = round.fleet.alive("worker").find(({ isFrozen }) => !isFrozen);
      const link = [...(member?.wire.links ?? [])].at(-1);
      if (member && link && random.next() < strength)
        void inject(round, random.pick(deck), at.phase, { member, link }, random);
    },
  };
}

/** Kills the CLI once each step is recorded, and also between a long statement and its record. */
export function killAfterEachStep(direction: "forward" | "rollback"): Script {
  const killed = new Set<string>();
  let steps: Position["steps"] = [];
  return {
    workers: 0,
    async onMessage(round, member, { link }) {
      const at = link.drives && member.child.signalCode === null ? await round.position() : undefined;
      if (!at || at.isGoingBack !== (direction === "rollback")) return;
      steps = at.steps;
      const isUnrecorded = at.step?.kind === "statement" && link.previous.includes(at.step.sql);
      const point = `${at.cursor}${isUnrecorded ? " unrecorded" : ""}`;
      if (killed.has(point) || member.child.killed) return;
      killed.add(point);
      round.setup.findings.count(`kills after a single step, ${direction}`);
      round.setup.findings.note(`${member.child.pid} is killed at ${point}`);
      member.child.kill("SIGKILL");
      link.cut();
    },
    atEnd(round) {
      const points = steps.flatMap(({ kind, partwise }, at) => [
        `${at + 1}`,
        // The SQL of a step that goes partition by partition only shows its work, and is never sent.
        ...(kind === "statement" && !partwise ? [`${at} unrecorded`] : []),
      ]);
      const missed = points.filter((point) => !killed.has(point));
      if (steps.length === 0 || missed.length > 0) round.setup.findings.violate("harness", `no kill at ${missed}`);
    },
  };
}

/** Freezes the process that sends the backfill's first batch, and keeps the backfill from ending until it has woken. */
export function staleBatch(): Script {
  let isSpent = false;
  return {
    workers: 1,
    async onMessage(round, member, { link, text, deliver }) {
      if (isSpent || !text.includes("select bellows.migrate_batch(")) return;
      isSpent = true;
      const isFilled = async (times: number) =>
        (await round.setup.db.admin("select from accounts where points >= $1 limit 1", [times * BONUS])).length > 0;
      while (round.traffic.busy.has(ROWS)) await sleep(10);
      round.traffic.busy.add(ROWS);
      const release = await holdOpen(round, `select from accounts where ref = ${ROWS} for update`);
      await inject(round, "freeze", "backfill", { member, link, isReplaced: () => isFilled(1) }, round.random);
      deliver();
      // Where the stale batch does harm, this is over early.
      for (let looks = 0; looks < 50 && !(await isFilled(2)); looks++) await sleep(100);
      await release();
      round.traffic.busy.delete(ROWS);
    },
  };
}
