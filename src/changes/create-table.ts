import type { ChangeOf } from "../plan/change-schema.js";
import type { Draft } from "./draft/draft.js";

export function createTable(_draft: Draft, _change: ChangeOf<"createTable">): void {
  throw new Error("createTable is not written yet");
}
