import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function setDefault(_draft: Draft, _change: ChangeOf<"setDefault">): void {
  throw new Error("setDefault is not written yet");
}
