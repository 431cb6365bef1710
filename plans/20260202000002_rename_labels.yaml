# The new release reads and writes `tags`, which is a view until switch-reads.
description: Rename labels to tags
changes:
  - { op: renameTable, table: labels, to: tags }
