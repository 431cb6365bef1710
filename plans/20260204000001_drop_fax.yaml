description: Drop suppliers.fax, and keep a copy
when: to_regclass('suppliers') is not null
after: [rename_name]
archive: true
verify:
  every supplier can still be reached: not exists (select from suppliers where phone is null and fax is not null)
changes:
  - op: dropColumn
    table: suppliers
    column: fax
