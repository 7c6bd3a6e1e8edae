import { execFile } from "node:child_process";
import { promisify } from "node:util";

// Keep wrangler and Miniflare off the network.
process.env.CLOUDFLARE_CF_FETCH_ENABLED = "false";
process.env.WRANGLER_SEND_METRICS = "false";

export const BUILT = ".wrangler/test";

const WORKERS = {
  currency: "src/worker.ts",
  fixture: "test/fixtures/worker.ts",
  shop: "test/fixtures/shop.ts",
  stored: "test/fixtures/stored.ts",
};

/** Builds a Worker with wrangler, which resolves packages differently from the test runner. */
export const bundle = (name, main, ...flags) =>
  promisify(execFile)(process.execPath, [
    "node_modules/wrangler/bin/wrangler.js",
    "deploy",
    main,
    "--dry-run",
    "--outdir",
    `${BUILT}/${name}`,
    ...flags,
  ]);

export default async function buildAll() {
  await Promise.all(Object.entries(WORKERS).map(([name, main]) => bundle(name, main)));
}
