import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function dropConstraint(_draft: Draft, _change: ChangeOf<"dropConstraint">): void {
  throw new Error("dropConstraint is not written yet");
}
