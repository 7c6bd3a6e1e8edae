import { cloudflareTest } from "@cloudflare/vitest-plugin";
import { defineConfig } from "vitest/config";
import "./test/support/build.ts";

/** The optional parts, and the core's longest tests. Without them, `npm test` takes under 4 minutes on two cores. */
const SLOW = [
  "test/{admin,cli,delegate,joule,langgraph-api,mcp,page,payments}/**/*.test.ts",
  "test/checkpoint/growth.test.ts",
  "test/conversation/{chaos,limits,turns/capacity,turns/deferred-replies}.test.ts",
  "test/currency/{conversation,embedded,model,providers}.test.ts",
  "test/examples.test.ts",
  "test/graph/{odd-models,providers,sleep,wait-for}.test.ts",
  "test/http/list-tasks.test.ts",
];

export default defineConfig({
  test: {
    // Most of the time goes on waiting for alarms, not on computing.
    maxWorkers: 3,
    // Many tests provoke errors, which the Workers log. Only a failing test's logs are shown.
    silent: "passed-only",
    testTimeout: 90_000,
    hookTimeout: 120_000,
    projects: [
      {
        // Tests that run inside workerd, to reach a Durable Object's storage directly.
        extends: true,
        plugins: [
          cloudflareTest({
            main: "test/support/bare-object.ts",
            miniflare: {
              compatibilityDate: "2026-12-01",
              compatibilityFlags: ["nodejs_compat"],
              durableObjects: { BARE: { className: "Bare", useSQLite: true } },
            },
          }),
        ],
        test: { name: "workerd", include: ["test/**/*.workerd.test.ts"], globals: true },
      },
      {
        // Tests that call, over HTTP, the Workers that wrangler builds.
        extends: true,
        test: {
          name: "node",
          include: ["test/**/*.test.ts"],
          exclude: ["test/**/*.workerd.test.ts", "test/{package,clients,vendors}/**", ...SLOW],
          globalSetup: "test/support/build.ts",
        },
      },
      {
        // Likewise, for those that would take `npm test` past a few minutes.
        extends: true,
        test: {
          name: "slow",
          include: SLOW,
          exclude: ["test/**/*.workerd.test.ts"],
          globalSetup: "test/support/build.ts",
        },
      },
      {
        // Other people's clients, which it installs.
        extends: true,
        test: {
          name: "clients",
          include: ["test/clients/*.test.ts"],
          globalSetup: ["test/support/build.ts", "test/clients/install.ts"],
          maxConcurrency: 2,
        },
      },
      {
        // The payment examples, with the vendors' packages, which it installs.
        extends: true,
        test: { name: "vendors", include: ["test/vendors/*.test.ts"], globalSetup: "test/vendors/install.ts" },
      },
      { extends: true, test: { name: "package", include: ["test/package/*.test.ts"], testTimeout: 600_000 } },
    ],
  },
});
