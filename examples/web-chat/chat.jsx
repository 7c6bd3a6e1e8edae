import { AssistantRuntimeProvider, ComposerPrimitive, MessagePrimitive, ThreadPrimitive } from "@assistant-ui/react";
import { useA2ARuntime } from "@assistant-ui/react-a2a";
import { createRoot } from "react-dom/client";

const Message = () => (
  <MessagePrimitive.Root className="message">
    <MessagePrimitive.Parts />
  </MessagePrimitive.Root>
);

function Chat({ agentUrl }) {
  // For an agent that is not open to anyone, add headers: { Authorization: `Bearer ${usersToken}` }.
  const runtime = useA2ARuntime({ baseUrl: agentUrl });
  return (
    <AssistantRuntimeProvider runtime={runtime}>
      <ThreadPrimitive.Messages components={{ Message }} />
      <ComposerPrimitive.Root>
        <ComposerPrimitive.Input aria-label="Message" />
        <ComposerPrimitive.Send>Send</ComposerPrimitive.Send>
      </ComposerPrimitive.Root>
    </AssistantRuntimeProvider>
  );
}

createRoot(document.getElementById("chat")).render(<Chat agentUrl="http://localhost:8787" />);
