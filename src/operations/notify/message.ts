import { createHmac } from "node:crypto";
import type { Channel } from "../../notify-options.js";
import type { Facts } from "../../store/outbox.js";
import { chatText } from "./chat-text.js";

/** The body of a webhook, and the input of a command. Fields may be added, never changed. */
export interface Notification extends Facts {
  readonly version: 1;
  /** One line for people, under the name that chat services look for. */
  readonly text: string;
}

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
export function compose(channel: Channel, facts: Facts, secret: string | undefined): Message {
  const text = channel === "webhook" ? chatText(textOf(facts)) : textOf(facts);
  const notification: Notification = { version: 1, ...facts, text };
  const body = JSON.stringify(notification);
  const seconds = Math.floor(Date.now() / 1000);
  const mac = secret && createHmac("sha256", secret).update(`${seconds}.${body}`).digest("hex");
  return { notification, body, signature: mac ? `t=${seconds},v1=${mac}` : undefined };
}
