import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { navigate, randomId } from "../../page/browser/shared/store.ts";
import type { StatePage, Step, TaskDetail } from "../shapes.ts";
import { callerPath, request, useApi } from "./api.ts";
import { Action, Badge, figure, Link, type Query, Status, Time, toSearch } from "./parts.tsx";

const isOpen = ({ state }: TaskDetail): boolean => !["completed", "failed", "canceled", "rejected"].includes(state);

/** The names stay as the dialog opened with them, and a signal that is confirmed again in that dialog counts once. */
function SignalFields({ waitingFor }: { waitingFor: string[] }): VNode {
  const [[names], [idempotencyKey]] = [useState(waitingFor), useState(randomId)];
  return (
    <>
      <input type="hidden" name="key" value={idempotencyKey} />
      <label>
        Name
        <select name="name">
          {names.map((name) => (
            <option key={name} value={name}>
              {name}
            </option>
          ))}
        </select>
      </label>
      <label>
        Value, as JSON
        <textarea name="value" placeholder='true, "yes" or {"approved": true}' required />
      </label>
    </>
  );
}

function Actions({ task, path, onChange }: { task: TaskDetail; path: string; onChange(): void }): VNode {
  const retry = async (): Promise<void> => {
    const { id } = await (await request(`${path}/retry?blocking=false`, { method: "POST" })).json();
    navigate(toSearch({ caller: task.callerId, task: id }));
  };
  const signal = async (fields: FormData): Promise<void> => {
    const headers = { "Content-Type": "application/json", "Idempotency-Key": String(fields.get("key")) };
    const url = `${path}/signals/${encodeURIComponent(String(fields.get("name")))}`;
    await request(url, { method: "POST", headers, body: String(fields.get("value")) });
    onChange();
  };
  return (
    <div class="wrap">
      {!task.retryProblem && (
        <Action label="Retry" question="Retry this task?" confirm="Retry it" run={retry}>
          <p>A new task goes on from the step that failed. It has no caller context.</p>
        </Action>
      )}
      {task.state === "failed" && task.retryProblem && <p class="note">It cannot be retried: {task.retryProblem}.</p>}
      {task.waitingFor.length > 0 && (
        <Action label="Signal" question="Send a signal to this task?" confirm="Send it" run={signal}>
          <SignalFields waitingFor={task.waitingFor} />
        </Action>
      )}
      {isOpen(task) && (
        <Action
          label="Cancel task"
          question="Cancel this task?"
          confirm="Cancel it"
          run={() => request(`${path}/cancel`, { method: "POST" }).then(onChange)}
        />
      )}
    </div>
  );
}

function StepView({ node, durationMs, modelCalls, toolResults, updates, error, paused }: Step): VNode {
  return (
    <li class={error ? "failed" : undefined}>
      <h3>
        {node}{" "}
        <span class="note">
          {figure(durationMs)} ms{paused && ", paused"}
        </span>
      </h3>
      {modelCalls.map(({ model, text, toolCalls, inputTokens, outputTokens }, at) => (
        <div key={at}>
          <p class="note">
            {model ?? "Reply"}
            {inputTokens !== undefined && `: ${figure(inputTokens)} tokens in, ${figure(outputTokens)} out`}
          </p>
          {text && <pre>{text}</pre>}
          {toolCalls.map(({ name, args }, at) => (
            <pre key={at}>
              → {name} {args}
            </pre>
          ))}
        </div>
      ))}
      {toolResults.map(({ name, text, failed }, at) => (
        <pre key={at} class={failed ? "error" : undefined}>
          ← {name}: {text}
        </pre>
      ))}
      {updates.map(({ channel, value }, at) => (
        <pre key={at}>
          {channel} = {value}
        </pre>
      ))}
      {error && <pre class="error">{error}</pre>}
    </li>
  );
}

function GraphState({ path }: { path: string }): VNode {
  const [tokens, setTokens] = useState<string[]>([]);
  const page = useApi<StatePage>(`${path}/state${toSearch({ pageToken: tokens.at(-1) })}`, () => false);
  const next = page.data?.nextPageToken;
  return (
    <>
      <Status {...page} />
      <div class="wrap">
        {tokens.length > 0 && (
          <button type="button" onClick={() => setTokens(tokens.slice(0, -1))}>
            Previous part
          </button>
        )}
        {next && (
          <button type="button" onClick={() => setTokens([...tokens, next])}>
            Next part
          </button>
        )}
      </div>
      <pre>{page.data?.text}</pre>
    </>
  );
}

export function TaskView({ query: { caller = "", task: id = "", pageToken } }: { query: Query }): VNode {
  const path = `${callerPath(caller)}/tasks/${encodeURIComponent(id)}`;
  const [loaded, [showsState, setShowsState]] = [
    useApi<TaskDetail>(path + toSearch({ pageToken }), isOpen),
    useState(false),
  ];
  const { data: task } = loaded;
  if (!task) return <Status {...loaded} />;
  const { usage, retryOf, nextPageToken } = task;
  return (
    <>
      <Status {...loaded} />
      <h2>
        <Badge task={task} /> <code>{task.id}</code>
      </h2>
      <dl>
        <dt>Caller</dt>
        <dd>
          <Link to={{ caller }}>{caller}</Link>
        </dd>
        <dt>Conversation</dt>
        <dd>
          <code>{task.contextId}</code>
        </dd>
        <dt>Updated</dt>
        <dd>
          <Time iso={task.updatedAt} />
        </dd>
        <dt>Tokens</dt>
        <dd>
          {figure(usage.inputTokens)} in and {figure(usage.outputTokens)} out, in {figure(usage.modelCalls)} model calls
        </dd>
        {task.state === "working" && task.text && (
          <>
            <dt>Status</dt>
            <dd>{task.text}</dd>
          </>
        )}
        {task.waitingFor.length > 0 && (
          <>
            <dt>Waiting for</dt>
            <dd>{task.waitingFor.join(", ")}</dd>
          </>
        )}
        {task.artifacts.length > 0 && (
          <>
            <dt>Artifacts</dt>
            <dd>{task.artifacts.map(({ name, artifactId }) => name ?? artifactId).join(", ")}</dd>
          </>
        )}
        {retryOf && (
          <>
            <dt>Retry of</dt>
            <dd>
              <code>
                <Link to={{ caller, task: retryOf }}>{retryOf}</Link>
              </code>
            </dd>
          </>
        )}
      </dl>
      <Actions task={task} path={path} onChange={loaded.reload} />
      {task.cause && (
        <>
          <h2>Cause</h2>
          <pre class="panel error">{task.cause}</pre>
        </>
      )}
      <h2>Messages</h2>
      <ol class="panels">
        {task.messages.map(({ id, role, text }) => (
          <li key={id}>
            <h3>{role === "user" ? "Caller" : "Agent"}</h3>
            <p class="said" dir="auto">
              {text}
            </p>
          </li>
        ))}
      </ol>
      <h2>Steps</h2>
      {task.steps.length === 0 && <p class="note">No step has been stored.</p>}
      <ol class="panels">
        {task.steps.map((step) => (
          <StepView key={step.row} {...step} />
        ))}
      </ol>
      <div class="wrap">
        {pageToken && <Link to={{ caller, task: id }}>First steps</Link>}
        {nextPageToken && <Link to={{ caller, task: id, pageToken: nextPageToken }}>Later steps</Link>}
      </div>
      <details onToggle={({ currentTarget }) => setShowsState(currentTarget.open)}>
        <summary>The graph's state, as the conversation has it now</summary>
        {showsState && <GraphState key={task.updatedAt} path={path} />}
      </details>
    </>
  );
}
