import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Agent, ENDPOINT } from "./agent.ts";
import { type ListedChat, listChat, listedChats } from "./saved.ts";
import { KeyButtons } from "./shared/credential.tsx";
import { Dialog } from "./shared/dialog.tsx";

interface ChatListProps {
  agent: Agent;
  currentId: string;
  onOpen(): void;
  onDeleted(id: string): void;
}

export function ChatList({ agent: { card, credential }, currentId, onOpen, onDeleted }: ChatListProps): VNode {
  const [deleting, setDeleting] = useState<ListedChat & { failed?: boolean }>();
  const chats = listedChats(credential.key);
  const remove = async (chat: ListedChat): Promise<void> => {
    const url = `${ENDPOINT}/conversations/${encodeURIComponent(chat.id)}`;
    const response = await credential.fetch(url, { method: "DELETE" }).catch(() => undefined);
    setDeleting(response?.ok ? undefined : { ...chat, failed: true });
    if (!response?.ok) return;
    listChat(credential.key, chat.id);
    onDeleted(chat.id);
  };
  return (
    <nav id="chats" aria-label="Conversations">
      {(card.securitySchemes || credential.key) && <KeyButtons credential={credential} />}
      {chats.length === 0 && <p class="note">Your conversations in this browser are listed here.</p>}
      <ul>
        {chats.map((chat) => (
          <li key={chat.id}>
            <a
              href={`#${encodeURIComponent(chat.id)}`}
              aria-current={chat.id === currentId ? "page" : undefined}
              onClick={onOpen}
            >
              {chat.title}
            </a>
            <button type="button" aria-label={`Delete ${chat.title}`} onClick={() => setDeleting(chat)}>
              ×
            </button>
          </li>
        ))}
      </ul>
      {deleting && (
        <Dialog
          title="Delete this conversation?"
          action="Delete"
          onSubmit={() => remove(deleting)}
          onCancel={() => setDeleting(undefined)}
        >
          <p>{deleting.title}</p>
          {deleting.failed && <p role="alert">It could not be deleted. Try again.</p>}
        </Dialog>
      )}
    </nav>
  );
}
