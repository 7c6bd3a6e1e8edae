import { writeNew } from "./files.ts";
import { type Manifest, manifest, packLibrary, projectName, REQUIRED_PEERS, tarballPath, template } from "./library.ts";
import { print } from "./terminal.ts";

function projectManifest(name: string, library: Manifest, tarball: string): object {
  const versionsOf = (names: string[]): object =>
    Object.fromEntries(names.map((name) => [name, library.devDependencies[name] ?? library.dependencies[name]]));
  // The node package brings the version that wrangler needs, whatever the system has.
  const tools = ["@cloudflare/workers-types", "@types/node", "node", "typescript", "wrangler"];
  // The first graph needs none of these, but nearly every next one does.
  const forModels = ["@langchain/openai", "langchain", "zod"];
  return {
    name,
    private: true,
    type: "module",
    scripts: {
      // `npm ls` fails if a package is missing. Node hides its output, since shells differ in how they would.
      prestart: `node -e "process.exit(child_process.spawnSync('npm ls',{shell:true}).status)" || npm install --loglevel=error`,
      start: `${library.name} dev`,
      pretest: "npm run prestart",
      test: "tsc && node --test",
      predeploy: "npm run prestart",
      deploy: "wrangler deploy",
    },
    dependencies: { ...versionsOf([...REQUIRED_PEERS, ...forModels]), [library.name]: `file:${tarball}` },
    devDependencies: versionsOf(tools),
    allowScripts: { esbuild: true, node: true, workerd: true },
  };
}

export function init(directory: string): number {
  const library = manifest();
  const [name, tarball] = [projectName(directory), tarballPath(library)];
  const paths = ["README.md", "src/graph.ts", "src/worker.ts", "test/agent.test.ts", "tsconfig.json", "wrangler.toml"];
  writeNew(directory, {
    ...Object.fromEntries(paths.map((path) => [path, template(path, name)])),
    "package.json": `${JSON.stringify(projectManifest(name, library, tarball), null, 2)}\n`,
    ".gitignore": "node_modules/\n.wrangler/\n.dev.vars*\n.env*\n",
    [tarball]: packLibrary(library),
  });
  print(`Made ${name} in ${directory}. In that folder:\n`);
  print(`  npm start\n  npx ${library.name} chat localhost:8787   # in a second terminal`);
  return 0;
}
