import { appendFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { MODEL_PROVIDER_CONFIG } from "langchain/chat_models/universal";
import { expect, test } from "vitest";
import { PROVIDERS } from "../../src/cli/worker-entry.ts";
import { cli, emptyFolder } from "../support/command.ts";
import { langGraphProject } from "../support/langgraph-project.ts";

const contents = (cwd) =>
  Object.fromEntries(
    readdirSync(cwd, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => join(parentPath, name))
      .map((path) => [path.slice(cwd.length + 1), readFileSync(path, "latin1")]),
  );

test("init adds to a project, copies no secret, and when run again only adds a new provider", async () => {
  const cwd = langGraphProject();
  const before = contents(cwd);
  expect((await cli(["init"], { cwd })).code).toBe(0);
  const { ".env": env, ...after } = contents(cwd);
  expect([env, after["src/graph.ts"]]).toEqual([before[".env"], before["src/graph.ts"]]);
  expect(JSON.stringify(after)).not.toContain("sk-secret");
  const manifest = JSON.parse(after["package.json"]);
  expect([manifest.scripts.dev, after["package.json"].slice(0, 3)]).toEqual(["langgraphjs dev", "{\n\t"]);

  for (const path of ["a2a/worker.mjs", "wrangler.toml"]) appendFileSync(join(cwd, path), "\n");
  manifest.scripts["a2a:dev"] = "mine";
  manifest.dependencies["@langchain/groq"] = "^1.0.0";
  writeFileSync(join(cwd, "package.json"), JSON.stringify(manifest));
  const edited = contents(cwd);
  expect((await cli(["init"], { cwd })).code).toBe(0);
  const added = '\nexport { ChatGroq } from "@langchain/groq";\nbundled("@langchain/groq");\n';
  expect(contents(cwd)).toEqual({ ...edited, "a2a/models.mjs": edited["a2a/models.mjs"] + added });
});

test("it knows every provider that LangChain does", () => {
  const unknown = Object.values(MODEL_PROVIDER_CONFIG).filter(
    (entry) => !PROVIDERS[entry.package]?.split(", ").includes(entry.className),
  );
  expect(unknown).toEqual([]);
});

test.each([
  [
    "several graphs",
    { "langgraph.json": { graphs: { a: "src/graph.ts", b: "src/graph.ts" } } },
    2,
    "--graph <name>. It has: a, b",
  ],
  [
    "LangGraph 0.x",
    { "package.json": { dependencies: { "@langchain/langgraph": "^0.2.8" } }, "yarn.lock": "" },
    1,
    "yarn add @langchain/langgraph@latest",
  ],
  ["a Python graph", { "langgraph.json": { graphs: { a: "./graph.py:graph" } } }, 1, "in Python"],
  ["a missing file", { "langgraph.json": { graphs: { a: "./gone.ts:graph" } } }, 1, "gone.ts, which does not exist"],
  ["broken JSON", { "langgraph.json": "{" }, 1, "langgraph.json is no valid JSON"],
])("with %s it says what to do, and writes nothing", async (_, files, code, advice) => {
  const cwd = langGraphProject(files);
  const before = contents(cwd);
  expect(await cli(["init"], { cwd })).toMatchObject({ code, stderr: expect.stringContaining(advice) });
  expect(contents(cwd)).toEqual(before);
});

test("it takes a config as Windows saves it, a graph by name, and a pnpm project that is a Worker already", async () => {
  const config = JSON.stringify({ graphs: { a: "src/graph.ts", 'b"\n': { path: ".\\src\\graph.ts:agent" } } });
  const cwd = langGraphProject({
    "langgraph.json": Buffer.from(`\ufeff${config}`, "utf16le"),
    "pnpm-lock.yaml": "",
    "wrangler.jsonc": "{}",
  });
  expect((await cli(["init", "--graph", 'b"\n'], { cwd })).stdout).toContain("pnpm install");
  const files = contents(cwd);
  expect(files["a2a/worker.mjs"]).toMatch(/id: "b\\"\\n".*import\("..\/src\/graph.ts"\).*loaded\["agent"\]/s);
  expect(JSON.parse(files["package.json"]).scripts["a2a:dev"]).toBe("wrangler dev --config wrangler.a2a.toml");
});

test("without a langgraph.json it needs a folder", async () => {
  expect(await cli(["init"], { cwd: emptyFolder() })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("langgraph.json"),
  });
});
