# Only adds, so it waits at no gate.
changes:
  - { op: createEnum, name: urgency, values: [low, high] }
  - { op: addEnumValue, name: urgency, value: critical }
  - op: createTable
    table: queues
    primaryKey: [id]
    columns:
      - { column: id, type: bigint, identity: always }
      - { column: urgency, type: urgency, default: "'low'" }
  - { op: createIndex, table: queues, name: queues_urgency, columns: [urgency] }
  - op: sql
    up: create view urgent_queues as select id from queues where urgency > 'low'
    down: drop view urgent_queues
