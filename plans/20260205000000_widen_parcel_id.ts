import { definePlan } from "pg-bellows";

export default definePlan({
  description: "Widen a key before it runs out, with the column that references it",
  changes: [
    { op: "changeColumnType", table: "parcels", column: "id", type: "bigint" },
    { op: "changeColumnType", table: "parcel_scans", column: "parcel_id", type: "bigint" },
  ],
});
