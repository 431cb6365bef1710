production:
  adapter: postgresql
  prepared_statements: false
