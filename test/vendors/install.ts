import { execFileSync } from "node:child_process";
import { bundle } from "../support/build.ts";

export default async function install() {
  execFileSync("npm", ["ci", "--loglevel=error"], { cwd: "examples/payments", stdio: "inherit" });
  await Promise.all([bundle("vendors", "test/vendors/worker.ts"), bundle("shop", "test/fixtures/shop.ts")]);
}
