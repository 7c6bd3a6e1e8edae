// Lets a fresh clone start with one command. This runs on the system's Node; the install brings the Node that wrangler needs.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changed("node_modules/.package-lock.json") < changed("package-lock.json")) {
  console.log("Installing dependencies…");
  const { status } = spawnSync("npm ci --include=dev --loglevel=error", { shell: true, stdio: "inherit" });
  process.exitCode = status ?? 1;
}
