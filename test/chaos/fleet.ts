// The Bellows processes of one round, each behind a proxy of its own.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import type { Findings } from "./findings.js";
import { type Message, openWire, type Wire } from "./wire.js";

export interface Member {
  readonly role: "CLI" | "worker";
  readonly command: string;
  readonly child: ChildProcess;
  readonly wire: Wire;
  readonly ended: Promise<void>;
  isOver: boolean;
  isFrozen: boolean;
  /** A worker that has got as far as its loop, which nothing but a signal may end. */
  isServing: boolean;
}

interface Options {
  readonly packageDir: string;
  readonly cwd: string;
  readonly url: string;
  readonly findings: Findings;
  onMessage(member: Member, message: Message): Promise<void>;
}

/** The errors that a fault or a lost race explains. */
const EXPECTED: Record<string, string[]> = {
  up: ["connection_failed"],
  worker: ["connection_failed"],
  approve: ["connection_failed", "wrong_state"],
  rollback: ["connection_failed", "wrong_state", "data_loss"],
};

function errorCodeIn(stdout: string) {
  try {
    return JSON.parse(stdout).error?.code;
  } catch {
    return undefined;
  }
}

export class Fleet {
  readonly members: Member[] = [];
  private isClosed = false;

  constructor(private readonly options: Options) {}

  alive(role?: Member["role"]) {
    return this.members.filter((member) => !member.isOver && (role ?? member.role) === member.role);
  }

  async start(command: string, ...args: string[]) {
    const { packageDir, cwd, url, findings, onMessage } = this.options;
    const wire = await openWire(url, (message) => {
      member.isServing ||= command === "worker" && message.text.includes("select id, state from bellows.plans");
      return onMessage(member, message);
    });
    const argv = [join(packageDir, "dist/cli/main.js"), command, ...args, "--json"];
    const child = spawn(process.execPath, argv, { cwd, env: { DATABASE_URL: wire.url } });
    const output = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"] as const) child[stream].on("data", (text) => (output[stream] += text));
    findings.note(`${child.pid} starts: ${command} ${args.join(" ")}`);
    const ended = once(child, "close").then(([exit, signal]) => {
      member.isOver = true;
      const code = errorCodeIn(output.stdout);
      findings.note(`${child.pid} ends: ${signal ?? code ?? exit}`);
      if (signal === "SIGKILL" || signal === "SIGTERM" || exit === 0) return;
      if (EXPECTED[command]?.includes(code) && !member.isServing) return;
      findings.violate("command failed", `${command} exited ${signal ?? exit}: ${output.stderr.slice(-1500)}`);
    });
    const role = command === "worker" ? "worker" : "CLI";
    const member: Member = { role, command, child, wire, ended, isOver: false, isFrozen: false, isServing: false };
    this.members.push(member);
    if (this.isClosed) await this.close();
    return member;
  }

  async close() {
    this.isClosed = true;
    for (const { child, wire } of this.members) {
      child.kill("SIGKILL");
      wire.close();
    }
    await Promise.all(this.members.map(({ ended }) => ended));
  }
}
