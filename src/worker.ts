import { admin } from "./admin/index.ts";
import { currencyCard } from "./currency/card.ts";
import { currencyGraph } from "./currency/graph.ts";
import { chatModel, modelName } from "./currency/model/chat-model.ts";
import { type Env, ratesUrl } from "./currency/model/settings.ts";
import { Rates } from "./currency/rates/rates.ts";
import { defineAgent } from "./index.ts";
import { mcp } from "./mcp/index.ts";
import { payments } from "./payments/index.ts";

// The graph holds no connection, so all conversations share it and its cache of rates. A new secret brings a new `env`.
const graphs = new WeakMap<Env, ReturnType<typeof currencyGraph>>();

function graphFor(env: Env): ReturnType<typeof currencyGraph> {
  const graph = graphs.get(env) ?? currencyGraph(chatModel(env), new Rates(ratesUrl(env)));
  graphs.set(env, graph);
  return graph;
}

const { app, Conversation, Account } = defineAgent({
  card: (env: Env) => currencyCard(modelName(env)),
  graph: graphFor,
  // Nothing that the model writes may reach the caller unread.
  streaming: "off",
  // The console is closed until ADMINS is set, and payments are off until the X402_ variables are.
  plugins: [admin(), mcp({ readOnlyHint: true }), payments()],
  // Joule waits a minute for a reply.
  replyWithinSeconds: 55,
});

export default app;
export { Account, Conversation };
