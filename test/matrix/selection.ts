/** What a cell runs by default: the tests that lean most on the catalog, the server's rules and Node's own modules. */
export const VERSION_SENSITIVE = ["test/matrix/"];
