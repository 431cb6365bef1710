import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function addConstraint(_draft: Draft, _change: ChangeOf<"addConstraint">): void {
  throw new Error("addConstraint is not written yet");
}
