import { definePlan } from "pg-bellows";

// The old release uses `name` and the new one `full_name`. Until the contract, a write to either reaches both.
export default definePlan({
  description: "Rename users.name to full_name",
  changes: [{ op: "renameColumn", table: "users", from: "name", to: "full_name" }],
});
