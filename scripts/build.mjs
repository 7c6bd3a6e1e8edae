// Builds the page's assets, the library and the command line, unless they are newer than their sources.
import { execSync } from "node:child_process";
import { hash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const ASSETS = "src/page/assets.generated.ts";
const CLI = "dist/cli.js";

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const sources = ["package-lock.json", ...readdirSync("src", { recursive: true }).map((path) => `src/${path}`)];
if (changed(ASSETS) && sources.every((path) => changed(path) < changed(CLI))) process.exit(0);

async function forBrowsers(file) {
  const options = { bundle: true, minify: true, format: "esm", target: "es2022", write: false };
  const { outputFiles } = await build({ entryPoints: [`src/page/browser/${file}`], ...options });
  // Inside a script element, this would change how the rest of the page is parsed.
  return outputFiles[0].text.replaceAll("<!--", String.raw`\x3c!--`);
}

const [SCRIPT, STYLE] = [await forBrowsers("main.ts"), await forBrowsers("style.css")];
const [SCRIPT_HASH, STYLE_HASH] = [SCRIPT, STYLE].map((text) => `sha256-${hash("sha256", text, "base64")}`);
const assets = { BODY: readFileSync("src/page/browser/body.html", "utf8"), SCRIPT, SCRIPT_HASH, STYLE, STYLE_HASH };
const exported = Object.entries(assets).map(
  ([name, text]) => `export const ${name}: string = ${JSON.stringify(text)};\n`,
);
writeFileSync(ASSETS, exported.join(""));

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
  banner: { js: 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);' },
});
