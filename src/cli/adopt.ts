import { appendFileSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { isRecord } from "../util/json.ts";
import { writeNew } from "./files.ts";
import {
  type LangGraphConfig,
  type PackageJson,
  packageManager,
  pickGraph,
  readConfig,
  readPackageJson,
  readText,
  versionOf,
} from "./langgraph-project.ts";
import { type Manifest, manifest, packLibrary, projectName, REQUIRED_PEERS, tarballPath, template } from "./library.ts";
import { print } from "./terminal.ts";
import { modelsFile, PROVIDERS, workerFile } from "./worker-entry.ts";

const [WORKER, MODELS] = ["a2a/worker.mjs", "a2a/models.mjs"];

const textOrEmpty = (path: string): string => (existsSync(path) ? readText(path) : "");

/** Adds a Worker to the LangGraph project in the current folder. It only ever adds, so it is safe to run again. */
export function adopt(graphId: string | undefined): number {
  const config = readConfig();
  const isNew = !existsSync(WORKER);
  const graph = isNew || graphId ? pickGraph(config, graphId) : undefined;
  const project = readPackageJson();
  requireVersion1(project);
  const [library, name] = [manifest(), projectName(".")];
  const ownConfig = ["wrangler.toml", "wrangler.json", "wrangler.jsonc"].find(existsSync);
  // A project that is a Worker already keeps its own config.
  const wranglerToml = !ownConfig || textOrEmpty(ownConfig).includes(WORKER) ? "wrangler.toml" : "wrangler.a2a.toml";

  const files: Record<string, string | Uint8Array> = {};
  if (isNew && graph) files[WORKER] = workerFile(graph, name);
  if (!existsSync(wranglerToml)) files[wranglerToml] = template("wrangler.toml", name).replace("src/worker.ts", WORKER);
  if (!project.dependencies?.[library.name] && !existsSync(tarballPath(library)))
    files[tarballPath(library)] = packLibrary(library);
  writeNew(".", files);
  mkdirSync("a2a", { recursive: true });
  const hasLangChain = [versionOf("langchain", project), versionOf("deepagents", project)].some(Boolean);
  const providers = hasLangChain ? Object.keys(PROVIDERS).filter((provider) => versionOf(provider, project)) : [];
  writeFileSync(MODELS, modelsFile(textOrEmpty(MODELS), providers));
  // Wrangler reads `.env` and `.env.local` in development only, and neither if there is a `.dev.vars`.
  addLines(existsSync(".dev.vars") ? ".dev.vars" : ".env.local", ["LOCAL_DEV=true"]);
  addLines(".gitignore", [".wrangler/", ".env.local", ".dev.vars"]);

  const flags = wranglerToml === "wrangler.toml" ? "" : ` --config ${wranglerToml}`;
  const envFile = typeof config.env === "string" ? config.env.replace(/^\.\//, "") : ".env";
  const envFlags =
    envFile !== ".env" && /^[\w./-]+$/.test(envFile) ? ` --env-file ${envFile} --env-file .env.local` : "";
  const scripts = { "a2a:dev": `wrangler dev${flags}${envFlags}`, "a2a:deploy": `wrangler deploy${flags}` };
  addToPackageJson(project, library, scripts, providers.length > 0);

  const manager = packageManager(project);
  print(
    isNew
      ? `Added ${WORKER}, which serves the graph ${graph?.id}. Next:\n`
      : `Kept ${WORKER} as it is. Edit it to serve another graph. Next:\n`,
  );
  print(
    `  ${manager} install${manager === "pnpm" ? "\n  pnpm approve-builds   # allow esbuild, node and workerd" : ""}`,
  );
  print(`  ${manager} run a2a:dev\n  npx ${library.name} chat localhost:8787   # in a second terminal`);
  for (const note of notesOn(config)) print(`\n${note}`, "yellow");
  return 0;
}

function requireVersion1(project: PackageJson): void {
  const old = ["@langchain/langgraph", "@langchain/core"].find((name) =>
    /^[\^~=v]*0\./.test(versionOf(name, project) ?? ""),
  );
  if (!old) return;
  const all = Object.keys(project.dependencies ?? {}).filter((name) => /^(@langchain\/[\w-]+|langchain)$/.test(name));
  const command = `${packageManager(project)} add ${all.map((name) => `${name}@latest`).join(" ")}`;
  throw new Error(
    `Nothing was written: this project has ${old} 0.x, and needs 1.x. Upgrade it, and run init again:\n\n  ${command}`,
  );
}

/** Appends each line that the file lacks. Lines are compared only up to any `=`, so a variable keeps its value. */
function addLines(path: string, lines: string[]): void {
  const text = textOrEmpty(path);
  const nameOf = (line: string): string => line.replace(/=.*/, "").trim();
  const missing = lines.filter((line) => !text.split("\n").some((known) => nameOf(known) === nameOf(line)));
  if (missing.length > 0) appendFileSync(path, `${text && !text.endsWith("\n") ? "\n" : ""}${missing.join("\n")}\n`);
}

function addToPackageJson(project: PackageJson, library: Manifest, scripts: object, needsLangChain: boolean): void {
  const declared = { ...project.devDependencies, ...project.dependencies };
  const lacking = (names: string[]): object =>
    Object.fromEntries(names.filter((name) => !declared[name]).map((name) => [name, library.devDependencies[name]]));
  const updated = {
    ...project,
    scripts: { ...project.scripts, ...scripts, ...project.scripts },
    dependencies: {
      ...project.dependencies,
      ...lacking([...REQUIRED_PEERS, ...(needsLangChain ? ["langchain"] : [])]),
      ...(!declared[library.name] && { [library.name]: `file:${tarballPath(library)}` }),
    },
    // The node package brings the version that wrangler needs, whatever the system has.
    devDependencies: { ...project.devDependencies, ...lacking(["node", "wrangler"]) },
    allowScripts: { esbuild: true, node: true, workerd: true, ...project.allowScripts },
  };
  if (JSON.stringify(updated) === JSON.stringify(project)) return;
  const before = readText("package.json");
  const text = `${JSON.stringify(updated, null, /^[ \t]+/m.exec(before)?.[0] ?? 2)}\n`;
  writeFileSync("package.json", before.includes("\r\n") ? text.replaceAll("\n", "\r\n") : text);
}

/** Returns a note for each setting of `langgraph.json` that a Worker needs in another form. */
function notesOn({ env, store, auth, http }: LangGraphConfig): string[] {
  const notes: [applies: unknown, note: string][] = [
    [isRecord(env), "The variables in langgraph.json were not copied. Put them in .env."],
    [existsSync(".dev.vars"), "Wrangler reads .dev.vars in place of .env, so put your variables there."],
    [store?.index, `For semantic search, give defineAgent in ${WORKER} a storeIndex: { dims, embeddings, fields }.`],
    [
      auth,
      "The auth of langgraph.json is not used. Set API_KEYS or JWT_ISSUER, or give defineAgent an authenticate function.",
    ],
    [http, `The http of langgraph.json is not used. Add routes to app in ${WORKER}.`],
  ];
  return notes.flatMap(([applies, note]) => (applies ? note : []));
}
