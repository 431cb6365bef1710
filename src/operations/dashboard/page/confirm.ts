// The dialog that asks before an action. The token stays in its field: no cookie or storage holds it.
import { call, Refusal } from "./api.js";
import { actionLabel } from "./card.js";
import { byId, patch } from "./dom.js";
import { prose } from "./format.js";
import type { Action, Card } from "./model.js";

const dialog = byId("confirm", HTMLDialogElement);
const form = byId("confirm-form", HTMLFormElement);
const submit = byId("confirm-submit", HTMLButtonElement);
const problem = byId("confirm-problem", HTMLElement);
const token = byId("token", HTMLInputElement);
const name = byId("by", HTMLInputElement);
const reason = byId("reason", HTMLInputElement);

const ACTION_TIMEOUT_MS = 120_000;
const NO_ANSWER = "The server did not answer. The plan's history shows whether this took effect.";

function effectOf(action: Action, { gate }: Card): string {
  return {
    approve: `You attest that ${gate?.meaning}. The approval goes on the record.`,
    pause: "The plan stops after its current batches, until it is resumed.",
    resume: "The plan becomes runnable again, by a worker or `bellows up`.",
  }[action];
}

/** Acts on the plan and the gate that the reader saw, even if the plan moves while the dialog is open. */
export function confirmAction(action: Action, card: Card, onDone: () => void): void {
  const label = actionLabel(action, card);
  patch(byId("confirm-title", HTMLElement), `${label}?`);
  patch(byId("confirm-plan", HTMLElement), card.id);
  patch(byId("confirm-effect", HTMLElement), prose(effectOf(action, card)));
  patch(submit, label);
  patch(problem);
  byId("reason-field", HTMLElement).hidden = action !== "approve";
  reason.value = "";

  async function send(): Promise<void> {
    const approval = action === "approve" ? { gate: card.gate?.name, reason: reason.value.trim() || undefined } : {};
    await call(action, ACTION_TIMEOUT_MS, {
      method: "POST",
      headers: { authorization: `Bearer ${token.value}`, "content-type": "application/json" },
      body: JSON.stringify({ plan: card.id, by: name.value.trim() || undefined, ...approval }),
    });
  }

  form.onsubmit = (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    patch(submit, action === "approve" ? "Looking at the evidence…" : "Working…");
    patch(problem);
    void send()
      .then(() => dialog.close())
      .catch((error: unknown) => {
        patch(problem, prose(error instanceof Refusal ? error.message : NO_ANSWER));
        if (!dialog.open) dialog.showModal();
      })
      .finally(() => {
        form.ariaBusy = null;
        patch(submit, label);
        onDone();
      });
  };
  dialog.showModal();
}

/** Whether an action is still on its way, though its dialog may have been closed. */
export function isActing(): boolean {
  return form.ariaBusy !== null;
}

byId("confirm-cancel", HTMLButtonElement).addEventListener("click", () => dialog.close());
