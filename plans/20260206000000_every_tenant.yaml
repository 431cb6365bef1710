description: Rename a column in the schema of every tenant
schemas: { query: select schema_name from tenants order by 1 }
fanOut: { canary: [acme], concurrency: 4 }
changes:
  - { op: renameColumn, table: contacts, from: phone, to: mobile }
