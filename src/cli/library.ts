import { execSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { asciiWords } from "../util/text.ts";

/** What `init` takes from the library that this command is part of. */

/** This file is bundled into dist/cli.js, so the package's root is two levels up. */
const ROOT = resolve(fileURLToPath(import.meta.url), "../..");

/** The peers that every project needs. Not every package manager installs them by itself. */
export const REQUIRED_PEERS = ["@langchain/core", "@langchain/langgraph", "@langchain/langgraph-checkpoint"];

export interface Manifest {
  name: string;
  version: string;
  files: string[];
  dependencies: Record<string, string>;
  devDependencies: Record<string, string>;
}

export const manifest = (): Manifest => JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

/** Packs this library as a tarball. The new project keeps that, so it still installs when this copy is gone. */
export function packLibrary(library: Manifest): Uint8Array {
  const copy = mkdtempSync(join(tmpdir(), "a2a-init-"));
  try {
    const filter = (path: string): boolean => basename(path) !== "node_modules";
    for (const path of [...library.files.filter((path) => !path.startsWith("!")), "LICENSE", "README.md"])
      cpSync(join(ROOT, path), join(copy, path), { recursive: true, filter });
    // The scripts are left out, because the copy is built already and has no sources to build from.
    writeFileSync(join(copy, "package.json"), JSON.stringify({ ...library, scripts: undefined }, null, 2));
    execSync("npm pack --silent", { cwd: copy });
    return readFileSync(join(copy, `${library.name}-${library.version}.tgz`));
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}

export const tarballPath = ({ name, version }: Manifest): string => `vendor/${name}-${version}.tgz`;

export const template = (path: string, name: string): string =>
  readFileSync(join(ROOT, "templates", path), "utf8").replaceAll("my-agent", name);

/** Turns a folder's name into one that both npm and Cloudflare accept. */
export const projectName = (directory: string): string =>
  asciiWords(basename(resolve(directory)))
    ?.join("-")
    .slice(0, 50)
    .replace(/-$/, "") ?? "agent";
