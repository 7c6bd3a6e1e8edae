import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Chat } from "./chat.ts";
import { isWaiting } from "./wire.ts";

/** Every agent takes these by default, as words and as data. They do not make it one that takes files. */
const PLAIN_MODES = ["text", "text/plain", "application/json"];

/** A phone's keyboard covers the conversation, and has no Shift+Enter for a new line. */
const isTouchScreen = (): boolean => matchMedia("(pointer: coarse)").matches;

export function Composer({ chat, inputModes }: { chat: Chat; inputModes: string[] }): VNode {
  const [box, picker] = [useRef<HTMLTextAreaElement>(null), useRef<HTMLInputElement>(null)];
  const { openTask, files, draft } = chat;
  const takesFiles = inputModes.some((mode) => !PLAIN_MODES.includes(mode));
  // A choice or a form is gone once it is sent, so the focus comes back here.
  useLayoutEffect(() => void (isTouchScreen() || box.current?.focus()), [chat, chat.lastSentId]);
  const send = (event: Event): void => {
    event.preventDefault();
    void chat.sendDraft();
    box.current?.focus();
  };
  const attach = (added: FileList | null | undefined): void => {
    if (added?.length) chat.edit({ files: [...files, ...added] });
    if (picker.current) picker.current.value = "";
  };
  return (
    <form id="composer" onSubmit={send}>
      {chat.problem && <p role="alert">{chat.problem}</p>}
      {chat.reconnecting && <p role="alert">The connection to the agent was lost. Reconnecting…</p>}
      <div id="attached">
        {files.map((file, at) => (
          <button
            key={at}
            type="button"
            class="file"
            aria-label={`Remove ${file.name}`}
            onClick={() => chat.edit({ files: files.toSpliced(at, 1) })}
          >
            {file.name} ×
          </button>
        ))}
      </div>
      <div class="row">
        {takesFiles && (
          <button
            type="button"
            aria-label="Attach a file"
            title="Attach a file"
            onClick={() => picker.current?.click()}
          >
            +
          </button>
        )}
        <input
          id="files"
          ref={picker}
          type="file"
          multiple
          hidden
          onChange={({ currentTarget }) => attach(currentTarget.files)}
        />
        <textarea
          id="text"
          ref={box}
          rows={1}
          dir="auto"
          aria-label="Message"
          placeholder={openTask && isWaiting(openTask) ? "Your answer" : "Message"}
          value={draft.text}
          onInput={({ currentTarget }) => chat.edit({ text: currentTarget.value })}
          onKeyDown={(event) =>
            event.key === "Enter" && !event.shiftKey && !event.isComposing && !isTouchScreen() && send(event)
          }
          onPaste={({ clipboardData }) => takesFiles && !clipboardData?.getData("text") && attach(clipboardData?.files)}
        />
        {(openTask || chat.reconnecting) && (
          <button type="button" onClick={() => chat.stop().then(() => box.current?.focus())}>
            Stop
          </button>
        )}
        <button type="submit" class="primary" disabled={chat.busy}>
          Send
        </button>
      </div>
    </form>
  );
}
