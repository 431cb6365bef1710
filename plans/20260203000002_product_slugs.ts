import { definePlan } from "pg-bellows";

function slugify(title: string): string {
  const plain = title.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  return (plain.match(/[a-z0-9]+/g) ?? []).join("-");
}

// The function runs in the workers, which need this file in their plans folder.
export default definePlan({
  description: "Give every product a slug",
  changes: [
    {
      op: "backfill",
      table: "products",
      where: "slug is null",
      transform: (rows) => rows.map(({ title }) => ({ slug: slugify(title) })),
    },
  ],
});
