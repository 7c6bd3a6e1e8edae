// Builds the pages' assets, the library and the command line, unless they are newer than their sources.
import { execSync } from "node:child_process";
import { hash } from "node:crypto";
import { readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const PAGES = ["src/page", "src/admin"];
const CLI = "dist/cli.js";

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const sources = ["package-lock.json", ...readdirSync("src", { recursive: true }).map((path) => `src/${path}`)];
const assetsOf = (page) => `${page}/assets.generated.ts`;
if (PAGES.map(assetsOf).every(changed) && sources.every((path) => changed(path) < changed(CLI))) process.exit(0);

async function forBrowsers(file) {
  const options = { bundle: true, minify: true, format: "esm", target: "es2022", write: false };
  const { outputFiles } = await build({ entryPoints: [file], tsconfig: "src/page/browser/tsconfig.json", ...options });
  // Inside a script element, this would change how the rest of the page is parsed.
  return outputFiles[0].text.replaceAll("<!--", String.raw`\x3c!--`);
}

for (const page of PAGES) {
  const [script, style] = [
    await forBrowsers(`${page}/browser/main.tsx`),
    await forBrowsers(`${page}/browser/style.css`),
  ];
  const [scriptHash, styleHash] = [script, style].map((text) => `sha256-${hash("sha256", text, "base64")}`);
  const assets = JSON.stringify({ script, style, scriptHash, styleHash });
  writeFileSync(assetsOf(page), `export const ASSETS = ${assets};\n`);
}

rmSync("dist", { recursive: true, force: true });
execSync("tsc -p tsconfig.build.json", { stdio: "inherit" });

// One file, so that library users install nothing that only the command line needs.
await build({
  entryPoints: ["src/cli/main.ts"],
  outfile: CLI,
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20",
  banner: { js: 'import nodeModule from "node:module"; const require = nodeModule.createRequire(import.meta.url);' },
});
