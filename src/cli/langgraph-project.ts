import { existsSync, readFileSync } from "node:fs";
import { z } from "zod";
import { isRecord, parseJson } from "../util/json.ts";
import { markedEncoding } from "../util/text.ts";
import { UsageError } from "./terminal.ts";

/** Reads the project in the current folder, as `langgraph dev` would find it. */

const config = z.object({
  graphs: z.record(
    z.string(),
    z.union([z.string(), z.object({ path: z.string(), description: z.string().optional() })]),
  ),
  env: z.unknown().optional(),
  store: z.object({ index: z.unknown().optional() }).optional(),
  auth: z.unknown().optional(),
  http: z.unknown().optional(),
});

export type LangGraphConfig = z.infer<typeof config>;

export interface PackageJson {
  packageManager?: string;
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  allowScripts?: Record<string, boolean>;
}

export interface GraphEntry {
  id: string;
  file: string;
  exportName: string;
  description?: string;
}

/** A file's text, also as Windows editors save it. */
export function readText(path: string): string {
  const bytes = readFileSync(path);
  return new TextDecoder(markedEncoding(bytes) ?? "utf-8").decode(bytes);
}

function readJson(path: string): Record<string, unknown> {
  if (!existsSync(path)) throw new Error(`There is no ${path} here. This takes a JavaScript or TypeScript project.`);
  const value = parseJson(readText(path));
  if (isRecord(value)) return value;
  throw new Error(`${path} is no valid JSON object.`);
}

export const readPackageJson = (): PackageJson => readJson("package.json");

export function readConfig(): LangGraphConfig {
  const read = config.safeParse(readJson("langgraph.json"));
  if (read.success) return read.data;
  throw new Error(`langgraph.json cannot be read.\n${z.prettifyError(read.error)}`);
}

export function pickGraph({ graphs }: LangGraphConfig, wanted: string | undefined): GraphEntry {
  const ids = Object.keys(graphs);
  const id = wanted ?? (ids.length === 1 ? ids[0] : undefined);
  const entry = id !== undefined && ids.includes(id) ? graphs[id] : undefined;
  if (id === undefined || entry === undefined)
    throw new UsageError(`Pick a graph of langgraph.json with --graph <name>. It has: ${ids.join(", ") || "none"}.`);
  const { path, description } = typeof entry === "string" ? { path: entry, description: undefined } : entry;
  const [file = "", exportName] = path.trim().replaceAll("\\", "/").split(":");
  if (file.endsWith(".py")) throw new Error(`The graph ${id} is in Python. Only LangGraph.js graphs can be served.`);
  if (!existsSync(file)) throw new Error(`langgraph.json puts the graph ${id} in ${file}, which does not exist.`);
  return { id, file, exportName: exportName || "default", description };
}

/** The version or range at which the project has a package, if it has it. */
export function versionOf(name: string, { dependencies, devDependencies }: PackageJson): string | undefined {
  const installed = `node_modules/${name}/package.json`;
  return (
    { ...devDependencies, ...dependencies }[name] ??
    (existsSync(installed) ? String(readJson(installed).version) : undefined)
  );
}

export function packageManager({ packageManager = "" }: PackageJson): "npm" | "yarn" | "pnpm" | "bun" {
  const locks = { yarn: "yarn.lock", pnpm: "pnpm-lock.yaml", bun: "bun.lock" } as const;
  const names = Object.keys(locks) as (keyof typeof locks)[];
  return names.find((name) => packageManager.startsWith(name) || existsSync(locks[name])) ?? "npm";
}
