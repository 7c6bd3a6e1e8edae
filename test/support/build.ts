import { execFile } from "node:child_process";
import { promisify } from "node:util";

export const BUILT = ".wrangler/test";

const WORKERS = { currency: "src/worker.ts", fixture: "test/fixtures/worker.ts" };

/** Tests run what wrangler really builds, which resolves packages differently from the test runner. */
export default async function build() {
  const wrangler = (...args) =>
    promisify(execFile)(process.execPath, ["node_modules/wrangler/bin/wrangler.js", ...args]);
  await Promise.all(
    Object.entries(WORKERS).map(([name, main]) =>
      wrangler("deploy", main, "--dry-run", "--outdir", `${BUILT}/${name}`),
    ),
  );
}
