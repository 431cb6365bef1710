// What people type from the habit of other migration tools, and what to type here.

const RUN = "`bellows up` runs the plans";
const BACK = "`bellows rollback ID` takes a plan back, and `bellows rollback --step 1` the last one";
const WRITE = "`bellows new NAME` writes a plan";
const PREVIEW = "`bellows plan` shows what would run, and `bellows rehearse` runs it on a copy";

const HABITS: readonly (readonly [RegExp, string])[] = [
  [/^(down|downgrade|undo|revert|migrate:(down|undo|rollback))$/, BACK],
  [/^((db:)?migrate(:latest|:up)?|upgrade|apply|deploy|run|latest)$/, RUN],
  [/^(create|generate|migrate:make)$/, WRITE],
  [/^--(dry-?run|pretend|preview)(=.*)?$/, PREVIEW],
];

/** The hint for a command or an option that Bellows does not have. */
export function insteadOf(word: string): string | undefined {
  const advice = HABITS.find(([habit]) => habit.test(word))?.[1];
  return advice && `Nothing was changed. ${advice}.`;
}
