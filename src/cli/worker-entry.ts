import { posix } from "node:path";
import { jsonLine } from "../util/json.ts";
import type { GraphEntry } from "./langgraph-project.ts";

/**
 * Writes the two files that serve an adopted graph. They are JavaScript, so a project's TypeScript settings cannot
 * reject them.
 */

/** The classes that LangChain looks for in each provider's package, when a model is given as a string. */
export const PROVIDERS: Record<string, string> = {
  "@langchain/anthropic": "ChatAnthropic",
  "@langchain/aws": "ChatBedrockConverse",
  "@langchain/cerebras": "ChatCerebras",
  "@langchain/cohere": "ChatCohere",
  "@langchain/deepseek": "ChatDeepSeek",
  "@langchain/fireworks": "ChatFireworks",
  "@langchain/google": "ChatGoogle",
  "@langchain/google-genai": "ChatGoogleGenerativeAI",
  "@langchain/google-vertexai-web": "ChatVertexAI",
  "@langchain/google-vertexai": "ChatVertexAI",
  "@langchain/groq": "ChatGroq",
  "@langchain/mistralai": "ChatMistralAI",
  "@langchain/ollama": "ChatOllama",
  "@langchain/openai": "AzureChatOpenAI, ChatOpenAI",
  "@langchain/perplexity": "ChatPerplexity",
  "@langchain/together-ai": "ChatTogetherAI",
  "@langchain/xai": "ChatXAI",
};

const MODELS_HEAD = `// LangChain imports a model string's provider by a computed name, which no bundle can follow.
// So the Worker exports each provider's class, and is named in the package's place.
import { MODEL_PROVIDER_CONFIG } from "langchain/chat_models/universal";

function bundled(name) {
  for (const provider of Object.values(MODEL_PROVIDER_CONFIG)) {
    if (provider.package === name) provider.package = import.meta.url;
  }
}
`;

/** Returns the text of `a2a/models.mjs`, with an export added for each installed provider that it lacks. */
export function modelsFile(existing: string, installed: string[]): string {
  return installed.reduce((text, name) => {
    const classes = PROVIDERS[name] ?? "";
    if (text.includes(`"${name}"`) || text.includes(`{ ${classes} }`)) return text;
    const head = text.includes("function bundled(") ? text : MODELS_HEAD + text;
    return `${head}\nexport { ${classes} } from "${name}";\nbundled("${name}");\n`;
  }, existing);
}

export function workerFile({ id, file, exportName, description }: GraphEntry, name: string): string {
  const [quotedId, about] = [id, description ?? `The ${id} graph of ${name}.`].map(jsonLine);
  return `import { defineAgent } from "langgraph-a2a-worker";

const { app, Conversation, Account } = defineAgent({
  // Callers choose an agent by its card, so say here what yours does.
  card: {
    name: "${name}",
    description: ${about},
    skills: [{ id: ${quotedId}, name: ${quotedId}, description: ${about} }],
  },
  async graph() {
    // Not at the top: a Worker may make no random id and no request while it starts.
    const loaded = await import(${jsonLine(posix.join("..", file))});
    const exported = await loaded[${jsonLine(exportName)}];
    const graph = typeof exported === "function" ? await exported({ configurable: {} }) : exported;
    return graph?.compile?.() ?? graph;
  },
  // streaming: "tokens", // sends the model's words as they come, before any guard has seen them
  // If the graph's state has no \`messages\`, say how a message goes in and the answer comes out:
  // input: ({ text }) => ({ question: text }),
  // output: ({ answer }) => answer,
});

export default app;
export { Account, Conversation };
export * from "./models.mjs";
`;
}
