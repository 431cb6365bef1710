/** What a cell runs by default: the tests that lean most on the catalog, the server's rules and Node's own modules. */
export const VERSION_SENSITIVE = [
  "test/matrix/",
  "test/compiler/change-column-type.test.ts",
  "test/compiler/identity.test.ts",
  "test/compiler/enum-sessions.test.ts",
  "test/compiler/rename-alias.test.ts",
  "test/authoring/check/postgres.test.ts",
  "test/postgres/connection/settings.test.ts",
  "test/postgres/connection/tls.test.ts",
  "test/engine/gates/evidence/statements.test.ts",
  "test/authoring/rehearse/copy.test.ts",
];
