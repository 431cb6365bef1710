import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function dropIndex(_draft: Draft, _change: ChangeOf<"dropIndex">): void {
  throw new Error("dropIndex is not written yet");
}
