import { definePlan } from "pg-bellows";

// `up` can only guess the time, so a time that the new release wrote stays until the old one changes the flag.
export default definePlan({
  description: "Store when a post was published",
  changes: [
    {
      op: "replaceColumns",
      table: "posts",
      add: [{ column: "published_at", type: "timestamp", up: "case when published then updated_at end" }],
      remove: [{ column: "published", down: "published_at is not null" }],
    },
  ],
});
