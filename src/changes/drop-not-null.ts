import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function dropNotNull(_draft: Draft, _change: ChangeOf<"dropNotNull">): void {
  throw new Error("dropNotNull is not written yet");
}
