import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function createEnum(_draft: Draft, _change: ChangeOf<"createEnum">): void {
  throw new Error("createEnum is not written yet");
}
