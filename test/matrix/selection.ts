/** What a cell runs by default: the tests that lean most on the catalog, the server's rules and Node's own modules. */
export const VERSION_SENSITIVE = [
  "test/matrix/",
  "test/changes/change-column-type.test.ts",
  "test/changes/rename-alias.test.ts",
  "test/check/postgres.test.ts",
  "test/environment/settings.test.ts",
  "test/environment/tls.test.ts",
  "test/evidence/statements.test.ts",
  "test/rehearse/copy.test.ts",
];
