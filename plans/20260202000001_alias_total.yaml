# A view offers both names until switch-reads, so no row is copied.
description: Rename invoices.sum to total
changes:
  - { op: renameColumn, table: invoices, from: sum, to: total, strategy: alias }
