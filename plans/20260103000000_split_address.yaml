description: Split an address into street, city and state
changes:
  - op: replaceColumns
    table: customers
    add:
      - column: street
        type: text
        up: trim(split_part(address, ',', 1))
      - column: city
        type: text
        up: trim(split_part(address, ',', 2))
      - column: state
        type: text
        up: trim(split_part(address, ',', 3))
    remove:
      - column: address
        down: street || ', ' || city || ', ' || state
backfill:
  maxRowsPerSecond: 20000
