// A command with a button that copies it.
import { h, icon } from "./dom.js";

const SHEETS = "M5.5 5.5h8v8h-8ZM10.5 3v-.5h-8v8H3";
const FEEDBACK_MS = 2000;

export function commandView(command: string): Element {
  const attributes = { type: "button", class: "copy", "aria-label": "Copy the command", title: "Copy" };
  return h("span", { class: "copyable" }, h("code", {}, command), h("button", attributes, icon(SHEETS)));
}

/** Browsers give `navigator.clipboard` only to https and localhost. Any page may copy what is selected. */
async function copy(code: Element): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(code.textContent ?? "");
    return true;
  } catch {
    getSelection()?.selectAllChildren(code);
    return document.execCommand("copy");
  }
}

/** Resolves to what came of it, which the button shows for a moment. */
export async function copyCommand(button: HTMLElement): Promise<string> {
  const code = button.previousElementSibling;
  const outcome = code && (await copy(code)) ? "Copied" : "Copy the selected text";
  button.dataset.outcome = outcome;
  setTimeout(() => delete button.dataset.outcome, FEEDBACK_MS);
  return outcome;
}
