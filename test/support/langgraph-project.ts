import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { emptyFolder } from "./command.ts";

const { devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));

const GRAPH = `import { createAgent, initChatModel } from "langchain";
import { MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";

const started = crypto.randomUUID();
const model = await initChatModel("openai:gpt-4.1");

export const agent = createAgent({ model, systemPrompt: \`\${process.env.GREETING} \${started}\` });

export default async () =>
  new StateGraph(MessagesAnnotation).addNode("inner", createAgent({ model: "openai:gpt-4.1" }).graph).addEdge(START, "inner");
`;

/** A project as `langgraph dev` takes it, in a new folder. `files` replace its own. */
export function langGraphProject(files = {}) {
  const folder = emptyFolder();
  const names = ["@langchain/core", "@langchain/langgraph", "@langchain/openai", "langchain"];
  const all = {
    "langgraph.json": { graphs: { agent: "./src/graph.ts:agent" }, env: ".env" },
    "package.json": {
      type: "module",
      scripts: { dev: "langgraphjs dev" },
      dependencies: Object.fromEntries(names.map((name) => [name, devDependencies[name]])),
    },
    "src/graph.ts": GRAPH,
    ".env": "OPENAI_API_KEY=sk-secret\n",
    ...files,
  };
  for (const [path, content] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(
      join(folder, path),
      typeof content === "string" || Buffer.isBuffer(content) ? content : JSON.stringify(content, null, "\t"),
    );
  }
  return folder;
}
