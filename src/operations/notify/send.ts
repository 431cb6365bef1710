// One try at a delivery. A failure is told in our own words: those of Node or of the receiver may hold a secret.
import { spawn } from "node:child_process";
import http from "node:http";
import https from "node:https";
import type { Channel, NotifyOptions } from "../../notify-options.js";
import type { Refusal } from "../../store/outbox.js";
import type { Message } from "./message.js";
import { retryAfterMs } from "./retry-after.js";

/** Why it failed, or undefined if the receiver took it. */
type Failure = Refusal | undefined;

function codeOf(error: unknown): string {
  return error instanceof Error && "code" in error ? String(error.code) : "an unknown error";
}

/** Follows no redirect, which would hand the signed body to another address. */
function post(url: string, { notification, body, signature }: Message, signal: AbortSignal): Promise<Failure> {
  const headers = {
    "content-type": "application/json",
    "user-agent": "pg-bellows",
    "bellows-event": notification.event,
    "bellows-event-id": notification.id,
    ...(signature && { "bellows-signature": signature }),
  };
  return new Promise((resolve, reject) => {
    const target = new URL(url);
    (target.protocol === "https:" ? https : http)
      .request(target, { method: "POST", headers, signal, agent: false }, (response) => {
        const status = response.statusCode ?? 0;
        const pauseMs = retryAfterMs(response.headers["retry-after"]);
        resolve(status >= 200 && status < 300 ? undefined : { cause: `it answered HTTP ${status}`, pauseMs });
        response.destroy();
      })
      .on("error", reject)
      .on("close", () => resolve({ cause: "it closed the connection" }))
      .end(body);
  });
}

function run(command: string | readonly string[], message: Message, signal: AbortSignal): Promise<Failure> {
  const { notification, body, signature = "" } = message;
  const [program = "", ...args] = [command].flat();
  const env = {
    ...process.env,
    BELLOWS_EVENT: notification.event,
    BELLOWS_EVENT_ID: notification.id,
    BELLOWS_PLAN: notification.plan,
    BELLOWS_TEXT: notification.text,
    BELLOWS_SIGNATURE: signature,
  };
  return new Promise((resolve, reject) => {
    // In a process group of its own, so that a timeout also ends what a shell has started.
    const detached = process.platform !== "win32";
    const shell = typeof command === "string";
    const child = spawn(program, args, { shell, detached, env, stdio: ["pipe", "ignore", "ignore"] });
    function kill(): void {
      try {
        if (child.pid !== undefined) process.kill(detached ? -child.pid : child.pid, "SIGKILL");
      } catch {
        // It has just ended by itself.
      }
      reject(signal.reason);
    }
    signal.addEventListener("abort", kill);
    child.on("error", reject).on("exit", (code, name) => {
      signal.removeEventListener("abort", kill);
      resolve(code === 0 ? undefined : { cause: `it ended with ${name ?? `exit code ${code}`}` });
    });
    // A command need not read its input.
    child.stdin.on("error", () => {}).end(`${body}\n`);
  });
}

export async function send(
  channel: Channel,
  { webhook = "", command = "" }: NotifyOptions,
  message: Message,
  signal: AbortSignal,
): Promise<Failure> {
  try {
    return await (channel === "webhook" ? post(webhook, message, signal) : run(command, message, signal));
  } catch (error) {
    if (signal.aborted) return { cause: "it did not answer in time" };
    return { cause: `it could not be ${channel === "webhook" ? "reached" : "started"}: ${codeOf(error)}` };
  }
}
