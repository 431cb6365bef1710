# Each row is multiplied once, even if a worker is killed. `where` leaves out what the new release has written.
description: Store prices in cents
changes:
  - op: backfill
    table: products
    set:
      price: price * 100
      in_cents: true
    where: not in_cents
