import { describe } from "vitest";
import { testClient } from "./scenario.js";

describe("Active Record", () =>
  testClient({
    guide: "Rails",
    folder: "rails",
    command: ["/usr/bin/ruby", "app.rb"],
    bare: { errors: ["0A000", "22003", "42703"], lasting: ["22003", "42703"] },
  }));

describe("Django", () => testClient({ guide: "Django", folder: "django", command: ["/usr/bin/python3", "app.py"] }));

describe("JDBC", () =>
  testClient({
    guide: "JDBC",
    folder: "jdbc",
    command: ["java", "-XX:TieredStopAtLevel=1", "-cp", "/usr/share/java/postgresql.jar", "App.java"],
    bare: { errors: ["0A000"], lasting: [] },
  }));
