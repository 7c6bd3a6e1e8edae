import { render, type VNode } from "preact";
import { KeyButtons, KeyDialog } from "../../page/browser/shared/credential.tsx";
import { address, useStore } from "../../page/browser/shared/store.ts";
import { card, credential } from "./api.ts";
import { Link, type Query } from "./parts.tsx";
import { TaskList } from "./task-list.tsx";
import { TaskView } from "./task-view.tsx";
import { UsageView } from "./usage-view.tsx";

function App(): VNode {
  useStore(address);
  const query: Query = Object.fromEntries(new URLSearchParams(location.search));
  const tab = query.task ? "task" : (query.view ?? query.state ?? "all");
  return (
    <>
      <header>
        <h1>{card.name}</h1>
        <KeyButtons credential={credential} />
      </header>
      <nav aria-label="Views">
        <Link to={{}} isCurrent={tab === "all"}>
          All tasks
        </Link>
        <Link to={{ state: "failed" }} isCurrent={tab === "failed"}>
          Failed
        </Link>
        <Link to={{ state: "waiting" }} isCurrent={tab === "waiting"}>
          Waiting
        </Link>
        <Link to={{ view: "usage" }} isCurrent={tab === "usage"}>
          Usage
        </Link>
      </nav>
      <main>
        {query.task ? (
          <TaskView key={query.task} query={query} />
        ) : tab === "usage" ? (
          <UsageView />
        ) : (
          <TaskList query={query} />
        )}
      </main>
      <KeyDialog credential={credential} />
    </>
  );
}

render(<App />, document.body);
