# Cents get a new name, so that each release reads and writes the unit that it knows.
description: Store prices in cents
changes:
  - op: replaceColumns
    table: products
    add:
      - { column: price_cents, type: integer, up: price * 100 }
    remove:
      - { column: price, down: price_cents / 100.0 }
