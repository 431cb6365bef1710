changes:
  - { op: setNotNull, table: tickets, column: subject, fill: "'No subject'" }
  - { op: dropNotNull, table: tickets, column: votes, down: 0 }
  - { op: setDefault, table: tickets, column: votes, default: 1 }
  - { op: dropConstraint, table: tickets, name: tickets_votes }
  - { op: addConstraint, table: tickets, name: tickets_votes, check: votes < 1000 }
  - { op: dropIndex, name: tickets_subject }
  - { op: dropEnum, name: ticket_colour }
