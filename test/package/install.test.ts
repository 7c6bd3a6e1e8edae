import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { Client, textOf } from "../support/client.ts";
import { cli, emptyFolder, run } from "../support/command.ts";
import { langGraphProject } from "../support/langgraph-project.ts";
import { listen } from "../support/listen.ts";
import { openAi } from "../support/openai.ts";
import { eventually } from "../support/probe.ts";
import { serve, succeed } from "./commands.ts";

/** These install from the registry, outside the checkout, so they are not part of `npm test`. */

const { devDependencies, name, version } = JSON.parse(readFileSync("package.json", "utf8"));

const GRAPH = `import { MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
  import { getTurn, sleep } from "langgraph-a2a-worker";
  async function greet(_state, config) {
    const turn = getTurn(config);
    turn.progress("Waiting");
    await sleep(86_400_000);
    return { messages: [{ role: "ai", content: "Hello, " + turn.caller.id }] };
  }
  export const graph = new StateGraph(MessagesAnnotation).addNode({ greet }).addEdge(START, "greet").compile();`;

const GRAPH_IN_NODE = `import { testTurn } from "langgraph-a2a-worker/testing";
  import { graph } from "./greeter.js";
  const reply = async (config) => (await graph.invoke({ messages: ["Hi"] }, config)).messages.at(-1).text;
  const { config, progress } = testTurn({ caller: "key:ada" });
  console.log(JSON.stringify({ inTurn: await reply(config), progress, withNoTurn: await reply() }));`;

const ONE_FILE_WORKER = `${GRAPH}
  import { defineAgent } from "langgraph-a2a-worker";
  const agent = defineAgent({ card: { name: "Greeter", description: "Greets.", skills: [] }, graph: () => graph });
  export const { Conversation, Account } = agent;
  export default agent.app;`;

const WORKER_IN_NODE = `import app, { graph } from "./one-file.js";
  const { messages } = await graph.invoke({ messages: ["Hi"] });
  console.log(JSON.stringify([typeof app.fetch, messages.at(-1).text]));`;

/** Runs a module in plain Node, and gives the JSON that it prints. */
const inNode = async (cwd, source) =>
  JSON.parse(await succeed(cwd, process.execPath, "--input-type=module", "--eval", source));

const packed = async (folder) =>
  (await succeed(".", "npm", "pack", "--pack-destination", folder)) && join(folder, `${name}-${version}.tgz`);

test.each([
  ["npm pack", packed],
  ["a git URL", () => `git+${pathToFileURL(resolve("."))}`],
])(
  "installed from %s, it runs a user's graph in Node, and serves it from TypeScript and from JavaScript",
  async (_, source) => {
    const cwd = emptyFolder();
    writeFileSync(join(cwd, "package.json"), '{"type":"module"}');
    const peers = ["@langchain/core", "@langchain/langgraph"].map((peer) => `${peer}@${devDependencies[peer]}`);
    await succeed(cwd, "npm", "install", await source(cwd), ...peers);
    const unwanted = [
      "@langchain/openai",
      "langchain",
      "decimal.js",
      "chrono-node",
      "yaml",
      "marked",
      "@modelcontextprotocol/server",
      "papaparse",
      "@x402/core",
      "viem",
    ];
    expect(unwanted.filter((other) => existsSync(join(cwd, "node_modules", other)))).toEqual([]);
    // The library patches a class of this package, so LangGraph must use the same copy.
    const copies = await succeed(cwd, "npm", "ls", "--all", "--parseable", "@langchain/langgraph-checkpoint");
    expect(copies.trim().split("\n")).toHaveLength(1);

    writeFileSync(join(cwd, "greeter.js"), GRAPH);
    writeFileSync(join(cwd, "one-file.js"), ONE_FILE_WORKER);
    expect(await inNode(cwd, GRAPH_IN_NODE)).toEqual({
      inTurn: "Hello, key:ada",
      progress: ["Waiting"],
      withNoTurn: "Hello, anonymous",
    });
    expect(await inNode(cwd, WORKER_IN_NODE)).toEqual(["function", "Hello, anonymous"]);

    for (const path of ["src", "wrangler.toml"]) cpSync(join("templates", path), join(cwd, path), { recursive: true });
    const misuse = `import { defineAgent, getTurn } from "langgraph-a2a-worker";
    // @ts-expect-error
    defineAgent({ card: { name: 1 } });
    // @ts-expect-error
    getTurn({}).caller.nothing;`;
    writeFileSync(join(cwd, "src/misuse.ts"), misuse);
    const strict = ["--strict", "--noEmit", "--skipLibCheck", "--module", "nodenext", "--allowImportingTsExtensions"];
    await succeed(cwd, resolve("node_modules/.bin/tsc"), ...strict, "src/worker.ts", "src/misuse.ts");

    const dev = (...entry) =>
      serve(cwd, resolve("node_modules/.bin/wrangler"), "dev", ...entry, "--var", "ALLOW_ANONYMOUS:true");
    const inTypeScript = await dev();
    const agent = new Client(inTypeScript.url);
    expect(textOf(await agent.send("Hello"))).toBe("Hello! What is your name?");
    expect(await (await agent.fetch("/", { headers: { accept: "text/html" } })).text()).toContain(
      "<title>my-agent</title>",
    );
    await inTypeScript.stop();
    for (const path of ["src", ".wrangler"]) rmSync(join(cwd, path), { recursive: true });
    writeFileSync(join(cwd, "worker.js"), ONE_FILE_WORKER.replace("86_400_000", "10"));
    expect(textOf(await new Client((await dev("worker.js")).url).send("Hi"))).toBe("Hello, anonymous");

    await succeed(cwd, "npx", name, "init", "made");
    expect(existsSync(join(cwd, `made/vendor/${name}-${version}.tgz`))).toBe(true);
  },
);

test("the package passes publint and arethetypeswrong", async () => {
  const tarball = await packed(emptyFolder());
  expect(await succeed(".", "npx", "publint", "--strict", tarball)).toContain("All good");
  // The package is ESM only, as wrangler and LangGraph's users are.
  expect(await succeed(".", "npx", "attw", "--profile", "esm-only", tarball)).toContain(
    "langgraph-a2a-worker/payments",
  );
});

test("init makes a project that starts with one command, answers chat and passes its test", async () => {
  const cwd = emptyFolder();
  expect((await cli(["init", cwd])).code).toBe(0);
  const { url } = await serve(cwd, "npm", "start", "--");
  const { stdout } = await run("npx", [name, "chat", url], { cwd, input: "Hello\nAda\n" }).done;
  expect(stdout).toBe("Hello! What is your name?\nNice to meet you, Ada.\n");
  expect(await succeed(cwd, "npm", "test")).toMatch(/pass 1/);

  const graph = join(cwd, "src/graph.ts");
  writeFileSync(
    graph,
    readFileSync(graph, "utf8").replace("  if (!name", '  if (text === "boom") throw new Error("Boom.");\n$&'),
  );
  await eventually(async () => {
    const { id } = await new Client(url).send("boom");
    const { cause } = await (await fetch(`${url}/admin/api/callers/anonymous/tasks/${id}`)).json();
    // The line is the bundle's, where a variable may have a number after its name.
    expect(cause).toMatch(/\(src\/graph\.ts\)\n +if \(text\d* === "boom"\)/);
  });
});

test("init adopts a LangGraph project, whose model string and .env then work under wrangler dev", async () => {
  const model = await listen(openAi(({ messages }) => ({ content: JSON.stringify(messages[0].content) }), "sk-secret"));
  onTestFinished(model.close);
  const cwd = langGraphProject({ ".env": `OPENAI_API_KEY=sk-secret\nOPENAI_BASE_URL=${model.url}\nGREETING=Howdy\n` });
  await cli(["init"], { cwd });
  await succeed(cwd, "npm", "install");
  const { url } = await serve(cwd, "npx", "wrangler", "dev");
  expect(textOf(await new Client(url).send("Hello"))).toContain("Howdy");
  await succeed(cwd, "npm", "run", "a2a:deploy", "--", "--dry-run", "--outdir", "out");
  expect(readFileSync(join(cwd, "out/worker.js"), "utf8")).not.toContain("sk-secret");
});
