# The table is hidden at switch-reads. Its rows stay until the contract.
description: Drop drafts
changes:
  - { op: dropTable, table: drafts }
