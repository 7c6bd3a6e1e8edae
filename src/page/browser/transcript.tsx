import type { ComponentChildren, VNode } from "preact";
import { joinBlocks } from "../../util/text.ts";
import { AnswerForm } from "./answer-form.tsx";
import type { Chat } from "./chat.ts";
import { DownloadButton, FileView, filesIn } from "./files.tsx";
import { Link, Markdown } from "./markdown.tsx";
import {
  type Artifact,
  answerOf,
  isActive,
  isWaiting,
  type Message,
  type Part,
  type ReplyCard,
  type Task,
  textOf,
  textsOf,
} from "./wire.ts";

/** What sets a reply apart when it is no answer, in words as well as in colour. */
export const STATE_LABELS: Record<string, string> = {
  "input-required": "Waiting for your answer",
  "auth-required": "Waiting for you to sign in",
  failed: "Failed",
  rejected: "Declined",
  canceled: "Stopped",
};

const dataIn = (parts: Part[]): unknown[] => parts.flatMap((part) => (part.kind === "data" ? [part.data] : []));

function Attachments({ parts, mayBeChunks = false }: { parts: Part[]; mayBeChunks?: boolean }): VNode {
  return (
    <>
      {filesIn(parts, mayBeChunks).map((file, at) => (
        <FileView key={at} {...file} />
      ))}
      {dataIn(parts).map((data, at) => (
        <details key={at}>
          <summary>Data</summary>
          <pre>{JSON.stringify(data, null, 2)}</pre>
        </details>
      ))}
    </>
  );
}

function CardView({ title, subtitle, fields = [], url }: ReplyCard): VNode {
  return (
    <section class="card" aria-label={title}>
      <h3>{title}</h3>
      {subtitle && <p class="note">{subtitle}</p>}
      <dl>{fields.map(({ label, value }) => [<dt key="label">{label}</dt>, <dd key="value">{value}</dd>])}</dl>
      {url && <Link href={url}>Open ↗</Link>}
    </section>
  );
}

function Bubble({
  message,
  state = "",
  children,
}: {
  message: Message;
  state?: string;
  children?: ComponentChildren;
}): VNode {
  const [{ role, parts, metadata }, label] = [message, STATE_LABELS[state]];
  const isOwn = role === "user";
  return (
    <article class={`message ${role} ${state}`} aria-label={isOwn ? "You" : "Agent"}>
      {label && <p class="label">{label}</p>}
      {isOwn ? (
        <div class="text" dir="auto">
          {textOf(parts)}
        </div>
      ) : (
        <Markdown text={textOf(parts)} />
      )}
      {!isOwn && metadata?.ui?.card && <CardView {...metadata.ui.card} />}
      <Attachments parts={isOwn && textOf(parts) ? parts.filter(({ kind }) => kind !== "data") : parts} />
      {children}
    </article>
  );
}

function ArtifactView({ name = "artifact", parts }: Artifact): VNode {
  // A stored artifact does not say which of its texts were chunks of one.
  const texts = textsOf(parts);
  return (
    <article class="message artifact" aria-label={`Artifact ${name}`}>
      <p class="label">{name}</p>
      <Markdown text={joinBlocks(texts)} />
      <Attachments parts={parts} mayBeChunks />
      {texts.length > 0 && <DownloadButton name={`${name}.txt`} content={() => texts} />}
      {dataIn(parts).map((data, at) => (
        <DownloadButton key={at} name={`${name}.json`} content={() => [JSON.stringify(data, null, 2)]} />
      ))}
    </article>
  );
}

/** The choices and the form of the conversation's last reply. */
function Controls({ chat, message, takesData }: { chat: Chat; message: Message; takesData: boolean }): VNode {
  const { choices = [], form } = message.metadata?.ui ?? {};
  // A question that is asked again comes after a paragraph that says why.
  const questionKey = JSON.stringify([chat.openTask?.id, form, textOf(message.parts).split("\n\n").at(-1)]);
  const submit = (resume: object, text: string): Promise<void> =>
    chat.send(
      takesData
        ? [
            { kind: "text", text },
            { kind: "data", data: { resume } },
          ]
        : [{ kind: "text", text: JSON.stringify(resume) }],
    );
  return (
    <>
      {form?.properties && (
        <AnswerForm questionKey={questionKey} schema={form} disabled={chat.busy} onSubmit={submit} />
      )}
      {choices.length > 0 && (
        <div class="choices wrap">
          {choices.map((text) => (
            <button key={text} type="button" disabled={chat.busy} onClick={() => chat.send([{ kind: "text", text }])}>
              {text}
            </button>
          ))}
        </div>
      )}
    </>
  );
}

export function TaskView({ task, chat, takesData }: { task: Task; chat: Chat; takesData: boolean }): VNode {
  const { history = [], artifacts = [], status, streamed } = task;
  const reply = history.at(-1)?.role === "agent" && !isActive(task) ? history.at(-1) : undefined;
  const said = reply ? history.slice(0, -1) : history;
  const draft = isActive(task) ? textOf(answerOf(task)?.parts ?? []) : undefined;
  const cutOff = status.state === "completed" || isWaiting(task) || isActive(task) ? undefined : streamed;
  const words = draft || cutOff;
  // A streamed answer and the reply that it becomes are one element, so nothing moves or loses its selection.
  const replies = [
    ...(words ? [{ role: "agent", parts: [{ kind: "text", text: words }] } as Message] : []),
    ...(reply ? [reply] : []),
  ];
  const emitted = artifacts.filter((artifact) => artifact !== answerOf(task));
  return (
    <section>
      {[...said, ...replies].map((message, at) => (
        <Bubble key={at} message={message} state={message === reply ? status.state : ""}>
          {message === reply && task === chat.tasks.at(-1) && (
            <Controls chat={chat} message={message} takesData={takesData} />
          )}
        </Bubble>
      ))}
      {emitted.map((artifact) => (
        <ArtifactView key={artifact.artifactId} {...artifact} />
      ))}
      {isActive(task) && !draft && <p class="note progress">{textOf(status.message?.parts ?? []) || "Working…"}</p>}
      {!isActive(task) && !reply && emitted.length === 0 && <p class="note">The task is {status.state}.</p>}
    </section>
  );
}
