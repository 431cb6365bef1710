import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function setNotNull(_draft: Draft, _change: ChangeOf<"setNotNull">): void {
  throw new Error("setNotNull is not written yet");
}
