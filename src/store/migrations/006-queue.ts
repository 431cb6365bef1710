/**
 * The queue hands out ranges from this format on. Workers of format 5 lease them by `free_at`, so a time that never
 * comes keeps those workers idle, and their batches in flight end here.
 */
export const queue: string = `
alter table bellows.walk_ranges alter free_at set default 'infinity';
update bellows.walk_ranges set owner = null, free_at = default;
`;
