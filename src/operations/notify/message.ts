import { createHmac } from "node:crypto";
import type { Gate, Phase } from "../../plan/lifecycle.js";

/** The body of a webhook, and the input of a command. Fields may be added, never changed. */
export interface Notification {
  readonly version: 1;
  /** The same in every delivery of one event. */
  readonly id: string;
  readonly event: "gate-reached" | "failed" | "held-back" | "done";
  readonly database: string;
  readonly plan: string;
  readonly phase: Phase | null;
  readonly gate: Gate | null;
  /** When the event happened, in ISO 8601. */
  readonly at: string;
  readonly by: string;
  readonly reason: string;
  /** One line for people, under the name that chat services look for. */
  readonly text: string;
}

export type Facts = Omit<Notification, "version" | "text">;

export interface Message {
  readonly notification: Notification;
  readonly body: string;
  readonly signature: string | undefined;
}

function textOf({ event, plan, database, gate, reason }: Facts): string {
  const subject = `Plan ${plan} on ${database}`;
  switch (event) {
    case "gate-reached":
      return `${subject} has reached the gate ${gate}. ${reason}.`;
    case "failed":
      return `${subject} has failed. ${reason}`;
    case "held-back":
      return `${subject} is held back. ${reason}.`;
    case "done":
      return `${subject} is done.`;
  }
}

/** Each try is signed anew, so that a receiver can refuse an old timestamp as a replay. */
export function compose(facts: Facts, secret: string | undefined): Message {
  const notification: Notification = { version: 1, ...facts, text: textOf(facts) };
  const body = JSON.stringify(notification);
  const seconds = Math.floor(Date.now() / 1000);
  const mac = secret && createHmac("sha256", secret).update(`${seconds}.${body}`).digest("hex");
  return { notification, body, signature: mac ? `t=${seconds},v1=${mac}` : undefined };
}
