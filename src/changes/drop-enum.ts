import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function dropEnum(_draft: Draft, _change: ChangeOf<"dropEnum">): void {
  throw new Error("dropEnum is not written yet");
}
