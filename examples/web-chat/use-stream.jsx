import { useStream } from "@langchain/langgraph-sdk/react";
import { useState } from "react";
import { createRoot } from "react-dom/client";

/** A chat on LangGraph's own hook, for an agent with the plugin `langgraphApi()`. */

const textOf = ({ content }) => (typeof content === "string" ? content : content.map(({ text }) => text).join(""));

// The message's own id makes a request that is sent twice run once.
const saying = (content) => ({ messages: [{ type: "human", content, id: crypto.randomUUID() }] });

function Message({ message, stream }) {
  const { firstSeenState, branch, branchOptions = [] } = stream.getMessagesMetadata(message) ?? {};
  const checkpoint = firstSeenState?.parent_checkpoint;
  const edit = () => {
    const text = prompt("Edit your message", textOf(message));
    if (text) stream.submit(saying(text), { checkpoint });
  };
  const at = branchOptions.indexOf(branch);
  return (
    <li>
      <p className="message">{textOf(message) || message.tool_calls?.map(({ name }) => `Calling ${name}`)}</p>
      {!stream.isLoading && message.type === "human" && (
        <button type="button" onClick={edit}>
          Edit
        </button>
      )}
      {!stream.isLoading && message.type === "ai" && (
        <button type="button" onClick={() => stream.submit(null, { checkpoint })}>
          Regenerate
        </button>
      )}
      {branchOptions.length > 1 && (
        <button type="button" onClick={() => stream.setBranch(branchOptions[(at + 1) % branchOptions.length])}>
          Branch {at + 1} of {branchOptions.length}
        </button>
      )}
    </li>
  );
}

function Chat({ apiUrl }) {
  const [threadId, setThreadId] = useState(location.hash.slice(1) || null);
  // For an agent that is not open to anyone, add defaultHeaders: { Authorization: `Bearer ${usersToken}` }.
  const stream = useStream({
    apiUrl,
    assistantId: "agent",
    threadId,
    onThreadId(id) {
      location.hash = id;
      setThreadId(id);
    },
    reconnectOnMount: true,
    fetchStateHistory: { limit: 50 },
  });
  const send = (form) => {
    const text = form.get("text");
    if (stream.interrupt) stream.submit(null, { command: { resume: text } });
    else stream.submit(saying(text));
  };
  return (
    <>
      <ul>
        {stream.messages.map((message) => (
          <Message key={message.id} message={message} stream={stream} />
        ))}
      </ul>
      {stream.interrupt && <p role="status">{JSON.stringify(stream.interrupt.value ?? "Go on?")}</p>}
      {stream.error && <p role="alert">{stream.error.message}</p>}
      <form action={send}>
        <input name="text" aria-label="Message" required />
        <button type="submit" disabled={stream.isLoading}>
          Send
        </button>
        {stream.isLoading && (
          <button type="button" onClick={() => stream.stop()}>
            Stop
          </button>
        )}
      </form>
    </>
  );
}

createRoot(document.getElementById("chat")).render(<Chat apiUrl="http://localhost:8787/langgraph" />);
