import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Chat } from "./chat.ts";
import type { AgentCard } from "./shared/credential.tsx";
import { STATE_LABELS, TaskView } from "./transcript.tsx";
import { isActive, type Task, textOf } from "./wire.ts";

/** Keeps the end in view as the content grows, also when an image loads, unless the reader has scrolled up. */
function followEnd(scroller: HTMLElement, isFollowing: { current: boolean }): () => void {
  let lastTop = 0;
  scroller.onscroll = (): void => {
    const { scrollTop, scrollHeight, clientHeight } = scroller;
    if (scrollHeight - scrollTop - clientHeight < 40) isFollowing.current = true;
    else if (scrollTop < lastTop) isFollowing.current = false;
    lastTop = scrollTop;
  };
  const observer = new ResizeObserver(() => isFollowing.current && scroller.scrollTo(0, scroller.scrollHeight));
  for (const element of [scroller, ...scroller.children]) observer.observe(element);
  return () => observer.disconnect();
}

/** A screen reader hears the outcome once, instead of every token. */
function announcement(task: Task): string {
  const reply = task.history?.at(-1);
  if (isActive(task)) return "Working";
  return `${STATE_LABELS[task.status.state] ?? "Answer"}: ${textOf(reply?.role === "agent" ? reply.parts : [])}`;
}

export function Conversation({ chat, card }: { chat: Chat; card: AgentCard }): VNode {
  const [scroller, isFollowing] = [useRef<HTMLDivElement>(null), useRef(true)];
  const last = chat.tasks.at(-1);
  const takesData = card.defaultInputModes.some((mode) => /^(application\/(json|\*)|\*\/\*)/.test(mode));
  useLayoutEffect(() => followEnd(scroller.current as HTMLElement, isFollowing), []);
  // Whoever sends a message wants to see what follows it. The welcome is read from its top.
  useLayoutEffect(() => {
    isFollowing.current = !!last;
  }, [chat, chat.lastSentId, !last]);
  return (
    <div id="conversation" ref={scroller}>
      <div id="messages">
        {!last && (
          <section id="welcome">
            <h2>How can I help?</h2>
            <p>{card.description}</p>
            <div id="examples">
              {card.skills
                .flatMap(({ examples = [] }) => examples)
                .map((text) => (
                  <button
                    key={text}
                    type="button"
                    disabled={chat.busy}
                    onClick={() => chat.send([{ kind: "text", text }])}
                  >
                    {text}
                  </button>
                ))}
            </div>
          </section>
        )}
        {chat.tasks.map((task) => (
          <TaskView key={task.id} task={task} chat={chat} takesData={takesData} />
        ))}
      </div>
      <p class="unseen" role="status">
        {last && announcement(last)}
      </p>
    </div>
  );
}
