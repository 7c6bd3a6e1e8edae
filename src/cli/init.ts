import { execSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { asciiWords } from "../util/ascii-words.ts";
import { writeNew } from "./files.ts";
import { print } from "./terminal.ts";

/** This runs as dist/cli.js. */
const ROOT = resolve(fileURLToPath(import.meta.url), "../..");

interface Manifest {
  name: string;
  version: string;
  files: string[];
  peerDependencies: Record<string, string>;
  devDependencies: Record<string, string>;
}

export const manifest = (): Manifest => JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

/** The library that this command is part of, as a tarball. The project keeps it, so it still installs when this copy is gone. */
function packLibrary(library: Manifest): Uint8Array {
  const copy = mkdtempSync(join(tmpdir(), "a2a-init-"));
  try {
    for (const path of [...library.files, "LICENSE"]) cpSync(join(ROOT, path), join(copy, path), { recursive: true });
    // It is built already, and has no sources to build from.
    writeFileSync(join(copy, "package.json"), JSON.stringify({ ...library, scripts: undefined }, null, 2));
    execSync("npm pack --silent", { cwd: copy });
    return readFileSync(join(copy, `${library.name}-${library.version}.tgz`));
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}

function projectManifest(name: string, library: Manifest, tarball: string): object {
  const versionsOf = (names: string[]): object =>
    Object.fromEntries(names.map((name) => [name, library.devDependencies[name]]));
  // The node package brings the version that wrangler needs, whatever the system has.
  const tools = ["@cloudflare/workers-types", "@types/node", "node", "typescript", "wrangler"];
  return {
    name,
    private: true,
    type: "module",
    scripts: {
      prestart: "npm ls --silent || npm install --loglevel=error",
      start: "wrangler dev --var ALLOW_ANONYMOUS:true",
      pretest: "npm run prestart",
      test: "tsc && node --test",
      predeploy: "npm run prestart",
      deploy: "wrangler deploy",
    },
    dependencies: { ...versionsOf(["@langchain/core", "@langchain/langgraph"]), [library.name]: `file:${tarball}` },
    devDependencies: versionsOf(tools),
    allowScripts: { esbuild: true, node: true, workerd: true },
  };
}

export function init(directory: string): number {
  const library = manifest();
  // What both npm and Cloudflare take as a name.
  const words = asciiWords(basename(resolve(directory)));
  const name = words?.join("-").slice(0, 50).replace(/-$/, "") ?? "agent";
  const tarball = `vendor/${library.name}-${library.version}.tgz`;
  const template = (path: string): string =>
    readFileSync(join(ROOT, "templates", path), "utf8").replaceAll("my-agent", name);
  const paths = ["README.md", "src/graph.ts", "src/worker.ts", "test/agent.test.ts", "tsconfig.json", "wrangler.toml"];
  writeNew(directory, {
    ...Object.fromEntries(paths.map((path) => [path, template(path)])),
    "package.json": `${JSON.stringify(projectManifest(name, library, tarball), null, 2)}\n`,
    ".gitignore": "node_modules/\n.wrangler/\n.dev.vars*\n.env*\n",
    [tarball]: packLibrary(library),
  });
  print(`Made ${name} in ${directory}. In that folder:\n`);
  print(`  npm start\n  npx ${library.name} chat localhost:8787   # in a second terminal`);
  return 0;
}
