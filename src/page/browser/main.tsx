import { render, type VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { Agent, ENDPOINT } from "./agent.ts";
import { Chat } from "./chat.ts";
import { ChatList } from "./chat-list.tsx";
import { Composer } from "./composer.tsx";
import { Conversation } from "./conversation.tsx";
import { Inspector } from "./inspector.tsx";
import { ownerOf } from "./saved.ts";
import { fetchCard, KeyDialog } from "./shared/credential.tsx";
import { address, navigate, randomId, useStore } from "./shared/store.ts";

const agent = new Agent(await fetchCard(ENDPOINT));
const { card, credential } = agent;

/** The ids that this page made and has not opened yet, for which there is nothing to fetch. */
const unused = new Set<string>();

function newAddress(): string {
  const id = randomId();
  unused.add(id);
  return `#${id}`;
}

/** A conversation's id is in the fragment, which no server logs. It is an anonymous caller's only secret. */
function currentId(): string {
  if (location.hash.length < 2) history.replaceState(null, "", newAddress());
  return new URLSearchParams(`id=${location.hash.slice(1)}`).get("id") ?? "";
}

function useChat(): Chat {
  useStore(address);
  useStore(credential);
  const [id, owner, current] = [currentId(), ownerOf(credential.key), useRef<Chat>(undefined)];
  const chat = useMemo(() => {
    // A key that is entered for the first request lets that request go on. Any other opens that key's own conversation.
    const earlier = current.current;
    return earlier?.contextId === id && earlier.busy && earlier.tasks.length === 0 ? earlier : new Chat(agent, id);
  }, [id, owner]);
  current.current = chat;
  useStore(chat);
  useLayoutEffect(() => {
    if (!unused.delete(id)) void chat.load();
    document.onvisibilitychange = (): void => void (document.hidden || chat.refresh());
    return () => chat.leave();
  }, [chat]);
  return chat;
}

function App(): VNode {
  const chat = useChat();
  const isNarrow = (): boolean => matchMedia("(max-width: 50rem)").matches;
  const [panel, setPanel] = useState<"chats" | "inspector" | undefined>(isNarrow() ? undefined : "chats");
  const toggle = (name: typeof panel) => (): void => setPanel(panel === name ? undefined : name);
  const showChat = (): void => void (isNarrow() && setPanel(undefined));
  const startNew = (): void => {
    navigate(newAddress());
    showChat();
  };
  return (
    <>
      <header>
        <button type="button" aria-label="Conversations" aria-expanded={panel === "chats"} onClick={toggle("chats")}>
          ☰
        </button>
        <h1>{card.name}</h1>
        <button type="button" aria-label="New conversation" onClick={startNew}>
          New<span class="roomy"> conversation</span>
        </button>
        <button type="button" aria-expanded={panel === "inspector"} onClick={toggle("inspector")}>
          Details
        </button>
      </header>
      {panel === "chats" && (
        <ChatList
          agent={agent}
          currentId={chat.contextId}
          onOpen={showChat}
          onDeleted={(id) => id === chat.contextId && startNew()}
        />
      )}
      <main>
        <Conversation chat={chat} card={card} />
        <Composer chat={chat} inputModes={card.defaultInputModes} />
      </main>
      {panel === "inspector" && <Inspector chat={chat} credential={credential} />}
      <KeyDialog credential={credential} />
    </>
  );
}

// Another tab has changed the list of conversations.
addEventListener("storage", () => address.changed());

render(<App />, document.body);
