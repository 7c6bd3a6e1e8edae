// npm start -- examples/purchase-request.ts --var API_KEYS:ada:ada-key,max:max-key --var MANAGERS:key:max
import { AIMessage } from "@langchain/core/messages";
import {
  Annotation,
  type BaseStore,
  END,
  type LangGraphRunnableConfig,
  MessagesAnnotation,
  START,
  StateGraph,
} from "@langchain/langgraph";
import { defineAgent, getTurn, waitFor } from "langgraph-a2a-worker";
import { admin } from "langgraph-a2a-worker/admin";

interface Env {
  /** The caller ids that may approve, separated by commas. */
  MANAGERS?: string;
  /** Where orders and notices are posted. Without them, they are only logged. */
  ORDERS_URL?: string;
  NOTICES_URL?: string;
  /** How long a manager has before the reminder, and again before the request lapses. Default: a day. */
  REMIND_AFTER_MS?: string;
}

type Decision = { approved: boolean; by: string };
type Purchase = { item: string; euros: number };

/** The store of this made-up caller is shared by the whole company. */
const COMPANY = "system:company";
const BUDGET_EUROS = 10_000;

const State = Annotation.Root({
  ...MessagesAnnotation.spec,
  purchase: Annotation<Purchase | undefined>,
  /** The request's key in the company's store. A retry has another task id, and the same key. */
  key: Annotation<string>,
  decision: Annotation<Decision | undefined>,
});

const say = (text: string) => ({ messages: [new AIMessage(text)] });

const requestOf = async (store: BaseStore, taskId: string) =>
  (await store.search(["requests"], { filter: { taskId } }))[0];

async function post(url: string | undefined, key: string, body: object): Promise<void> {
  if (!url) return console.log(JSON.stringify(body));
  const headers = { "Content-Type": "application/json", "Idempotency-Key": key };
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
}

function purchasing(env: Env) {
  const timeoutMs = Number(env.REMIND_AFTER_MS ?? 86_400_000);
  const file = (key: string, purchase: Purchase | undefined, config: LangGraphRunnableConfig) => {
    const { taskId, caller, forCaller } = getTurn(config);
    return forCaller(COMPANY).store.put(["requests"], key, { ...purchase, requester: caller.id, taskId });
  };
  const decide = async ({ key, purchase }: typeof State.State, config: LangGraphRunnableConfig) => {
    // Filing it again lets a manager find it under a retry's id too.
    await file(key, purchase, config);
    const message = `Waiting for a manager to approve request ${getTurn(config).taskId}.`;
    return { decision: await waitFor<Decision>("decision", { timeoutMs, message }) };
  };

  return (
    new StateGraph(State)
      .addNode("read", async ({ messages }, config) => {
        const { idempotencyKey: key, forCaller } = getTurn(config);
        const [, item, amount] = /^(.+) for (\d+) ?(?:EUR|€)\.?$/i.exec(messages.at(-1)?.text.trim() ?? "") ?? [];
        const refuse = (text: string) => ({ purchase: undefined, ...say(text) });
        if (!item) return refuse('Say, for example: "Two monitors for 600 EUR".');

        // Each request reserves its own amount first and then adds up all, so two at once cannot both take the last euros.
        const [{ store }, purchase] = [forCaller(COMPANY), { item, euros: Number(amount) }];
        await file(key, purchase, config);
        const requests = await store.search(["requests"], { limit: 10_000 });
        const left = requests.reduce((sum, { value }) => sum - value.euros, BUDGET_EUROS);
        if (left >= 0) return { purchase, key, decision: undefined };
        await store.delete(["requests"], key);
        return refuse(`The budget has only ${Math.max(0, left + purchase.euros)} EUR left.`);
      })
      .addNode("wait", decide)
      // The reminder has a node of its own, because a node that waits runs again from its start.
      .addNode("remind", async ({ purchase }, config) => {
        const { idempotencyKey, taskId } = getTurn(config);
        await post(env.NOTICES_URL, idempotencyKey, { reminder: taskId, ...purchase });
        return {};
      })
      .addNode("waitAgain", decide)
      .addNode("finish", async ({ purchase, key, decision }, config) => {
        const { idempotencyKey, callerContext, forCaller } = getTurn(config);
        if (!decision?.approved) {
          await forCaller(COMPANY).store.delete(["requests"], key);
          return say(decision ? `${decision.by} declined the request.` : "No manager answered in time.");
        }
        // The key is the same after a crash and in a retry, so the shop takes the order once.
        await post(env.ORDERS_URL, idempotencyKey, { ...purchase, requester: callerContext });
        return say(`Ordered: ${purchase?.item}. ${decision.by} approved it.`);
      })
      .addEdge(START, "read")
      .addConditionalEdges("read", ({ purchase }) => (purchase ? "wait" : END))
      .addConditionalEdges("wait", ({ decision }) => (decision ? "finish" : "remind"))
      .addEdge("remind", "waitAgain")
      .addEdge("waitAgain", "finish")
      .compile()
  );
}

const { app, Conversation, Account, forCaller, requireCaller } = defineAgent({
  card: {
    name: "Purchase requests",
    description: "Orders things once a manager has approved.",
    skills: [{ id: "buy", name: "Buy", description: "Requests a purchase.", examples: ["Two monitors for 600 EUR"] }],
  },
  graph: (env: Env) => purchasing(env),
  // A request that has failed can be retried in the console.
  plugins: [admin()],
  callerContext: ({ caller, claims }) => ({ mail: claims.mail ?? caller.name }),
  async onTurnEnd({ id, caller, task }, env): Promise<void> {
    const { store } = forCaller(env, COMPANY);
    const canceled = task.state === "canceled" && (await requestOf(store, task.id));
    if (canceled) await store.delete(["requests"], canceled.key);
    await post(env.NOTICES_URL, id, { to: caller.name, state: task.state, text: task.text });
  },
});

app.post("/requests/:id/:decision{approve|decline}", requireCaller, async (c) => {
  const [{ caller }, { id, decision }] = [c.var, c.req.param()];
  if (!c.env.MANAGERS?.split(",").includes(caller.id)) return c.json({ error: "Only a manager decides." }, 403);
  const requester = (await requestOf(forCaller(c.env, COMPANY).store, id))?.value.requester;
  if (!requester) return c.json({ error: "There is no such request." }, 404);
  if (requester === caller.id) return c.json({ error: "You cannot decide your own request." }, 403);
  try {
    const value: Decision = { approved: decision === "approve", by: caller.name };
    const idempotencyKey = `${decision} ${caller.id}`;
    return c.json(await forCaller(c.env, requester).signal(id, "decision", value, { idempotencyKey }));
  } catch (error) {
    return c.json({ error: (error as Error).message }, 409);
  }
});

export default app;
export { Account, Conversation };
