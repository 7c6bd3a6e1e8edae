import { currencyCard } from "./currency/card.ts";
import { currencyGraph } from "./currency/graph.ts";
import { chatModel, type Env, modelName, rateSource } from "./currency/settings.ts";
import { defineAgent } from "./index.ts";

const { app, Conversation, Account } = defineAgent({
  card: (env: Env) => currencyCard(modelName(env)),
  graph: (env: Env) => currencyGraph(chatModel(env), rateSource(env)),
  // Joule waits a minute for a reply.
  replyWithinSeconds: 55,
});

export default app;
export { Account, Conversation };
