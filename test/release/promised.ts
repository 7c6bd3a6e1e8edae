import { tool } from "@langchain/core/tools";
import { MessagesAnnotation, StateGraph } from "@langchain/langgraph";
import { OpenAIEmbeddings } from "@langchain/openai";
import { HTTPFacilitatorClient } from "@x402/core/http";
import {
  type AgentOptions,
  ANSWER_TAG,
  type Artifact,
  type ArtifactOptions,
  type Caller,
  type CallerClient,
  type CallerTask,
  type Card,
  type DefinedAgent,
  defineAgent,
  getTurn,
  type ListTasksOptions,
  type Outcome,
  outcomeSchema,
  type Part,
  type Plugin,
  type ReplyCard,
  type RunConfig,
  type SecurityScheme,
  type SendOptions,
  SetupError,
  type Skill,
  sleep,
  type TaskState,
  type Turn,
  type TurnEnd,
  type TurnRequest,
  type WaitOptions,
  waitFor,
} from "langgraph-a2a-worker";
import { admin, type TokenBudgetOptions, tokenBudget } from "langgraph-a2a-worker/admin";
import { type RemoteAgentOptions, remoteAgent } from "langgraph-a2a-worker/delegate";
import { langgraphApi } from "langgraph-a2a-worker/langgraph-api";
import type { McpOptions } from "langgraph-a2a-worker/mcp";
import { mcp } from "langgraph-a2a-worker/mcp";
import {
  type LedgerRow,
  type PayingFetchOptions,
  type PaymentsOptions,
  paidTool,
  payingFetch,
  payments,
} from "langgraph-a2a-worker/payments";
import { type TestTurn, type TestTurnOptions, testTurn } from "langgraph-a2a-worker/testing";
import { de, type Texts } from "langgraph-a2a-worker/texts";
import { privateKeyToAccount } from "viem/accounts";

/**
 * A program that uses every export and option. It is only type-checked, and must compile against
 * every later release: add to it, and never take away. `Required` makes a new option fail until it is here.
 */

const caller: Required<Caller> = { id: "", name: "" };
const parts: Part[] = [
  { text: "", mediaType: "", filename: "", metadata: {} },
  { data: 1 },
  { bytes: "" },
  { url: "" },
];
const statuses: Outcome["status"][] = ["completed", "input_required", "auth_required", "rejected", "error"];
const outcome: Required<Outcome> = { status: "completed", message: ANSWER_TAG, data: statuses, asMessage: false };

const skill: Required<Skill> = {
  id: "",
  name: "",
  description: "",
  tags: [],
  examples: [],
  inputModes: [],
  outputModes: [],
};

const securitySchemes: Record<string, SecurityScheme> = {
  key: { type: "apiKey", in: "header", name: "", description: "" },
  http: { type: "http", scheme: "" },
  oidc: { type: "openIdConnect", openIdConnectUrl: "" },
};

const card: Required<Card> = {
  name: "",
  description: "",
  skills: [skill],
  version: "",
  provider: { organization: "", url: "" },
  documentationUrl: "",
  iconUrl: "",
  defaultInputModes: [],
  defaultOutputModes: [],
  securitySchemes,
  extensions: [{ uri: "", description: "", required: false, params: {} }],
};

export const request: Required<TurnRequest> = {
  caller,
  contextId: "",
  taskId: "",
  messageId: "",
  text: "",
  parts,
  metadata: {},
  referenceTaskIds: [],
  extensions: [],
  requestId: "",
  traceparent: "",
};

const graph = new StateGraph(MessagesAnnotation)
  .addNode("node", async (_, config) => {
    await sleep(1);
    const shown: Required<ReplyCard> = { title: "", subtitle: "", fields: [{ label: "", value: "" }], url: "" };
    getTurn(config).show({ card: shown, choices: [getTurn(config).locale ?? ""] });
    const turn: Turn = getTurn(config);
    turn.progress(turn.idempotencyKey);
    const waitOptions: Required<WaitOptions> = { timeoutMs: 1, message: "" };
    await turn
      .forCaller("")
      .signal("", "", [await waitFor<number>("", waitOptions), turn.callerContext, turn.requestMetadata.a]);
    turn.artifact({ artifactId: "", name: "", description: "", metadata: {}, parts, append: true, lastChunk: true });
    throw new SetupError("", { cause: outcomeSchema.extend({}) });
  })
  .compile();

const paymentsOptions: Required<PaymentsOptions> = {
  price: ({ caller, text, parts, metadata }) => BigInt([caller, text, parts, metadata].length),
  toolPrices: { report: 1n },
  freeAnswers: 1,
  prepay: 1n,
  facilitator: (env) => new HTTPFacilitatorClient({ url: env.URL }),
  demand: async (demand) => ({ ...demand, accepts: [...demand.accepts, { scheme: "plan", network: "a:b", plan: 1 }] }),
};

const options: Required<AgentOptions<{ KEY: string }, typeof graph>> = {
  card: (env) => ({ ...card, name: env.KEY }),
  graph: async () => graph,
  input: ({ text }) => ({ messages: [text] }),
  output: ({ messages }) => messages[0]?.text ?? outcome,
  config: (env, { text }) => ({
    recursionLimit: 1,
    maxConcurrency: 1,
    context: {},
    callbacks: [],
    store: undefined,
    configurable: {},
    tags: [text],
    metadata: {},
    runName: env.KEY,
  }),
  extendedCard: (env, { name }) => ({ name, description: env.KEY }),
  authenticate: (request, env) => request.headers.get(env.KEY),
  plugins: [payments(), payments({ price: 1n }), payments(paymentsOptions), mcp()],
  streaming: "tokens",
  texts: { de, fr: { yes: "oui" } satisfies Texts },
  historyRepair: false,
  callerContext: ({ caller, claims, token, request }, env) => [caller.id, claims.mail, token, request.url, env.KEY],
  onTurnEnd: ({ id, caller, task, usage, cause, turnedAway }: TurnEnd, env) => [
    turnedAway,
    id,
    caller.id,
    task.id,
    usage.modelCalls,
    cause,
    env.KEY,
  ],
  storeIndex: (env) => ({ dims: 1, embeddings: new OpenAIEmbeddings({ apiKey: env.KEY }) }),
  page: true,
  allowedOrigins: [],
  logText: true,
  replyWithinSeconds: 1,
  strictTaskIds: true,
  deadlineSeconds: 1,
  retentionDays: 1,
  maxQueuedMessages: 1,
  maxRunningTurns: 1,
  maxWaitingTurns: 1,
  maxBodyBytes: 1,
};

export const { app, Conversation, Account }: DefinedAgent<{ KEY: string }> = defineAgent(options);

const { forCaller, requireCaller } = defineAgent(options);

app.get("/", requireCaller, async (c) => {
  const client: CallerClient = forCaller(c.env, c.var.caller.id);
  const send: Required<SendOptions> = {
    contextId: "",
    taskId: "",
    blocking: true,
    idempotencyKey: "",
    callerContext: c.var.claims,
  };
  const list: Required<ListTasksOptions> = { contextId: "", state: "working", pageSize: 1, pageToken: "" };
  const { id, contextId, state, text, data, artifacts, updatedAt }: CallerTask = await client.send(parts, send);
  const { tasks, nextPageToken } = await client.listTasks(list);
  const { values, next } = await client.getState(contextId);
  await client.signal(id, text, [data, tasks, nextPageToken, values, next], { idempotencyKey: updatedAt });
  await client.retryTask(id, {
    blocking: false,
    callerContext: [state satisfies TaskState, artifacts satisfies Artifact[]],
  });
  await Promise.all([client.getTask(id), client.cancelTask(id), client.deleteConversation(contextId), client.erase()]);
  await client.store.get([], "");
  return new Response(client.export());
});

const budget: Required<TokenBudgetOptions> = { perDay: ({ id }) => id.length };
export const operating: Plugin[] = [admin(), tokenBudget(budget), tokenBudget({ perDay: 1 })];

export const named: [Plugin, RunConfig, ArtifactOptions] = [mcp(), {}, { parts }];

const testOptions: Required<TestTurnOptions> = { caller, callerContext: 1, signals: {}, locale: "" };
export const { config, progress, artifacts, ui }: TestTurn = testTurn(testOptions);

const mcpOptions: Required<McpOptions> = { readOnlyHint: true };
export const protocols: Plugin[] = [mcp(mcpOptions), langgraphApi()];

export const plain = defineAgent({
  card: { name: "", description: "", skills: [] },
  graph: () => graph,
  config: {},
  extendedCard: {},
});

const payingOptions: Required<PayingFetchOptions> = {
  signer: privateKeyToAccount("0x"),
  hosts: [],
  networks: [],
  assets: [],
  maxPerCall: 1n,
  maxPerConversation: 1n,
  maxPerDay: 1n,
  askAbove: 1n,
  maxValiditySeconds: 1,
  inBand: true,
  fetch: (request) => fetch(request),
};

export const hosted = payingFetch({
  ...payingOptions,
  signer: { address: "", pay: async (offer, key) => ({ offer, key }) },
});

const remoteOptions: Required<RemoteAgentOptions> = {
  url: "",
  name: "",
  description: "",
  headers: {},
  oauth: { tokenUrl: "", clientId: "", clientSecret: "", params: {} },
  fetch: payingFetch(payingOptions),
  deadlineSeconds: 1,
  maxCharacters: 1,
  maxHops: 1,
};

export const tools = [
  await remoteAgent({ url: "" }),
  await remoteAgent(remoteOptions),
  paidTool(tool(() => "", { name: "report" })),
];

export const kinds: LedgerRow["kind"][] = [
  "received",
  "charged",
  "credited",
  "spent",
  "unconfirmed-in",
  "unconfirmed-out",
];

export const row: Required<LedgerRow> = {
  id: "",
  time: "",
  kind: "received",
  amount: "",
  network: "",
  asset: "",
  caller: "",
  contextId: "",
  taskId: "",
  tool: "",
  payer: "",
  payTo: "",
  transaction: "",
};
