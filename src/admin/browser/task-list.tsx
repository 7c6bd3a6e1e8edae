import type { VNode } from "preact";
import { saveFile } from "../../page/browser/shared/save.ts";
import { navigate } from "../../page/browser/shared/store.ts";
import type { ListedTask } from "../shapes.ts";
import { callerPath, request, useApi } from "./api.ts";
import { Action, Badge, Link, type Query, Status, Time, toSearch } from "./parts.tsx";

const STATES = "waiting failed working input-required auth-required completed canceled rejected submitted".split(" ");

function Filters({ query: { state, caller, id } }: { query: Query }): VNode {
  const apply = (form: HTMLFormElement): void =>
    navigate(
      toSearch(Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value).trim()]))),
    );
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    apply(event.target as HTMLFormElement);
  };
  return (
    <form class="filters" onSubmit={submit}>
      <label>
        State
        <select name="state" onChange={({ currentTarget }) => apply(currentTarget.form as HTMLFormElement)}>
          <option value="">any</option>
          {STATES.map((name) => (
            <option key={name} selected={name === state}>
              {name}
            </option>
          ))}
        </select>
      </label>
      <label>
        Caller
        <input name="caller" defaultValue={caller} placeholder="key:ada" />
      </label>
      <label>
        Task id
        <input name="id" defaultValue={id} />
      </label>
      <button type="submit">Find</button>
    </form>
  );
}

function CallerActions({ callerId, onErased }: { callerId: string; onErased(): void }): VNode {
  const download = async (): Promise<void> =>
    saveFile(`${callerId}.jsonl`, await (await request(`${callerPath(callerId)}/export`)).blob());
  const erase = (): Promise<void> => request(callerPath(callerId), { method: "DELETE" }).then(onErased);
  return (
    <div class="wrap">
      <Action label="Export" question="Export this caller's data?" confirm="Download" run={download}>
        <p>The file holds all tasks, states and store items of {callerId}.</p>
      </Action>
      <Action label="Erase" question="Erase this caller's data?" confirm="Erase for good" run={erase}>
        <p>
          All conversations and the store of {callerId} are deleted, and open tasks are canceled. This cannot be undone.
        </p>
      </Action>
    </div>
  );
}

export function TaskList({ query }: { query: Query }): VNode {
  const { state, caller, id, pageToken } = query;
  const page = useApi<{ tasks: ListedTask[]; nextPageToken?: string }>(
    `/tasks${toSearch({ state, caller, id, pageToken })}`,
  );
  const { tasks = [], nextPageToken } = page.data ?? {};
  return (
    <>
      <Filters key={toSearch({ caller, id })} query={query} />
      {caller && caller !== "anonymous" && <CallerActions callerId={caller} onErased={page.reload} />}
      <Status {...page} />
      {page.data && tasks.length === 0 && <p class="note">No task was found.</p>}
      <ul class="tasks" aria-label="Tasks">
        {tasks.map((task) => (
          <li key={task.id}>
            <span>
              <Badge task={task} /> {task.waitingFor.join(", ")}
            </span>
            <code>
              <Link to={{ caller: task.callerId, task: task.id }}>{task.id}</Link>
            </code>
            <Link to={{ caller: task.callerId }}>{task.callerId}</Link>
            <Time iso={task.updatedAt} />
          </li>
        ))}
      </ul>
      <div class="wrap">
        {pageToken && <Link to={{ state, caller }}>Newest</Link>}
        {nextPageToken && <Link to={{ state, caller, pageToken: nextPageToken }}>Older</Link>}
      </div>
    </>
  );
}
