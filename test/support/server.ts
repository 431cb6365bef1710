import { startEmbedded } from "../../src/postgres/embedded/server.js";

const SETTINGS = {
  fsync: "off",
  full_page_writes: "off",
  max_connections: 300,
  shared_preload_libraries: "pg_stat_statements",
  // The whole suite shares it, and an eviction would take a test's evidence away.
  "pg_stat_statements.max": 100_000,
};

/** A superuser's URL for the server that this run uses. TEST_POSTGRES_BIN picks the binaries of a throwaway one. */
export async function startServer() {
  const { TEST_DATABASE_URL: url, TEST_POSTGRES_BIN: binDir } = process.env;
  if (url) return { url, stop: async () => {} };
  return (!binDir && (await startContainer())) || startEmbedded({ settings: SETTINGS, binDir });
}

async function startContainer() {
  const { getContainerRuntimeClient } = await import("testcontainers");
  try {
    await getContainerRuntimeClient();
  } catch {
    return undefined;
  }
  const { PostgreSqlContainer } = await import("@testcontainers/postgresql");
  const container = await new PostgreSqlContainer("postgres:17")
    .withCommand(["postgres", ...Object.entries(SETTINGS).flatMap(([name, value]) => ["-c", `${name}=${value}`])])
    .start();
  return { url: container.getConnectionUri(), stop: () => container.stop() };
}
