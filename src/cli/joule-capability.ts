import { stringify } from "yaml";
import { asciiWords } from "../util/text.ts";

/** The part of an agent card that a capability is made from. */
export interface CapabilitySource {
  name: string;
  description: string;
  skills: readonly { description: string; examples?: readonly string[] }[];
}

export interface CapabilityOptions {
  /** The BTP destination that points at the agent. Default: the agent's name in capitals. */
  destination?: string;
  /** Has Joule take the answer through its callback, for tasks that last longer than a minute. */
  callback?: boolean;
}

/** A card's text on one line, with nothing in it that Joule would evaluate: `<? ?>`, `{{ }}` or a leading `$`. */
const toInertText = (text: string): string =>
  text
    .toWellFormed()
    .replace(/[\p{Cc}\p{Z}\ufeff\ufffe\uffff]+/gu, " ")
    .replace(/<(?=\?)|\?(?=>)|\{(?=\{)/g, "$& ")
    .trim()
    .replace(/^\$/, " $");

/** SAP's schemas count characters, and allow 128 in a name and 512 in a description. */
function shortened(text: string, limit: number): string {
  return text.length <= limit ? text : `${text.slice(0, limit - 1).replace(/\s+\S{0,30}$|[\ud800-\udbff]$/, "")}…`;
}

/** Makes an identifier of at least three characters, with single underscores between its words. */
function identifier(name: string): string {
  const words = asciiWords(name) ?? [];
  const joined = (/^[a-z]/.test(words[0] ?? "") ? words : ["agent", ...words]).join("_").slice(0, 40).replace(/_$/, "");
  return joined.length < 3 ? `${joined}_agent` : joined;
}

/** Every string is quoted, so that none reads as a number, a boolean or a tag in any version of YAML. */
const yaml = (document: object): string =>
  stringify(document, {
    defaultStringType: "QUOTE_DOUBLE",
    defaultKeyType: "PLAIN",
    lineWidth: 0,
    aliasDuplicateObjects: false,
  });

const IDS = ["agent_context_id", "agent_task_id"];
const TASK = "_agent_response.body";
const HAS_TASK = `${TASK} != null && ${TASK}.status != null`;
const HAS_TEXT = `${HAS_TASK} && ${TASK}.status.message != null && ${TASK}.status.message.parts[0].text != null`;
const IS_OPEN = ["submitted", "working", "input-required", "auth-required"]
  .map((state) => `${TASK}.status.state == '${state}'`)
  .join(" || ");

const say = (content: string): object[] => [{ type: "message", message: { type: "text", content, markdown: true } }];

const PARTS = `${TASK}.status.message.parts`;
const LAST_DATA = `${PARTS}[${PARTS}.size() - 1].data`;

/** A list in a capability has a fixed length, so this many choices and card fields are spelled out. */
const MAX_ITEMS = 10;
const INDEXES = [...Array(MAX_ITEMS).keys()];

const setting = (variables: Record<string, string>): object => ({
  actions: [
    {
      type: "set-variables",
      variables: Object.entries(variables).map(([name, value]) => ({ name, value: `<? ${value} ?>` })),
    },
  ],
});

/** Shows the card and the choices that the agent sends as its reply's last data part. */
function uiGroups(): object[] {
  const show = (condition: string, type: string, content: object): object => ({
    condition,
    actions: [{ type: "message", message: { type, content } }],
  });
  const field = (at: number): string =>
    `<? field_count > ${at} ? '${at > 0 ? " · " : ""}' + card.fields[${at}].label + ': ' + card.fields[${at}].value : '' ?>`;
  const card = {
    title: "<? card.title ?>",
    subtitle: "<? card.subtitle != null ? card.subtitle : '' ?>",
    description: `${INDEXES.map(field).join("")}<? card.url != null ? ' ' + card.url : '' ?>`,
  };
  const button = (at: number): object => ({ title: `<? choices[${at}] ?>`, value: `<? choices[${at}] ?>` });
  return [
    setting({ ui: `${HAS_TEXT} && ${LAST_DATA} != null ? ${LAST_DATA}.ui : null` }),
    setting({ card: "ui != null ? ui.card : null", choices: "ui != null ? ui.choices : null" }),
    setting({
      field_count: "card != null && card.fields != null ? card.fields.size() : 0",
      choice_count: "choices != null ? choices.size() : 0",
    }),
    show("card != null", "card", card),
    ...INDEXES.map((last) =>
      show(`choice_count ${last === MAX_ITEMS - 1 ? ">=" : "=="} ${last + 1}`, "quickReplies", {
        title: "…",
        buttons: INDEXES.slice(0, last + 1).map(button),
      }),
    ),
  ];
}

function agentFunction(alias: string, callback: boolean): object {
  const body = {
    contextId: "<? agent_context_id ?>",
    taskId: "<? agent_task_id ?>",
    metadata: { locale: "<? $transient.processing_locale.raw ?>" },
    ...(callback && { configurations: { pushNotifications: true } }),
  };
  const request = { type: "agent-request", agent_type: "remote", system_alias: alias, body };
  return {
    parameters: IDS.map((name) => ({ name, optional: true })),
    action_groups: [
      { actions: [{ ...request, result_variable: "_agent_response" }] },
      { condition: HAS_TEXT, actions: say(`<? ${TASK}.status.message.parts[0].text ?>`) },
      { condition: `${HAS_TASK} && !(${HAS_TEXT})`, actions: say(`The task is <? ${TASK}.status.state ?>.`) },
      { condition: `!(${HAS_TASK})`, actions: say("The agent did not answer. Please try again.") },
      ...uiGroups(),
    ],
    result: {
      // A refused call keeps the conversation, and drops a task id that may be why it was refused.
      agent_context_id: `<? ${HAS_TASK} ? ${TASK}.contextId : agent_context_id ?>`,
      agent_task_id: `<? ${HAS_TASK} && (${IS_OPEN}) ? ${TASK}.id : null ?>`,
    },
  };
}

/** The files of a Joule capability that calls an agent, by their paths. */
export function jouleCapability(card: CapabilitySource, options: CapabilityOptions = {}): Record<string, string> {
  const name = identifier(card.name);
  const alias = name.toUpperCase();
  const summary = toInertText(card.description).replace(/(?<=[.!?]) .*/, "");
  const examples = card.skills.flatMap((skill) => skill.examples ?? []).map((example) => `"${example}"`);
  // Joule decides by this text whether a request is for the agent.
  const routing = [
    summary,
    ...card.skills.map((skill) => skill.description),
    examples.length > 0 ? `For example: ${examples.join(", ")}.` : "",
  ];
  const idsFrom = (source: string): object[] => IDS.map((id) => ({ name: id, value: `$${source}.${id}` }));
  return {
    "da.sapdas.yaml": yaml({ schema_version: "1.2.0", name, capabilities: [{ type: "local", folder: `./${name}` }] }),
    [`${name}/capability.sapdas.yaml`]: yaml({
      schema_version: "3.28.0",
      metadata: {
        namespace: "joule.ext",
        name,
        version: "1.0.0",
        display_name: shortened(toInertText(card.name) || name, 128),
        description: shortened(summary || name, 512),
      },
      system_aliases: { [alias]: { destination: options.destination ?? alias } },
    }),
    [`${name}/capability_context.yaml`]: yaml({ variables: IDS.map((id) => ({ name: id })) }),
    [`${name}/scenarios/ask_agent.yaml`]: yaml({
      description: shortened(toInertText(routing.join(" ")) || name, 512),
      target: { type: "function", name: "call_agent", parameters: idsFrom("capability_context") },
      capability_context: idsFrom("target_result"),
    }),
    [`${name}/functions/call_agent.yaml`]: yaml(agentFunction(alias, options.callback ?? false)),
  };
}
