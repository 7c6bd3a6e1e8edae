import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { Dialog } from "../../page/browser/shared/dialog.tsx";
import { navigate } from "../../page/browser/shared/store.ts";
import type { ListedTask } from "../shapes.ts";

/** The small parts that the console's views share. */

/** A view is named by its address's query. */
export type Query = Record<string, string | undefined>;

export const toSearch = (query: Query): string =>
  `?${new URLSearchParams(Object.entries(query).filter((entry): entry is [string, string] => !!entry[1]))}`;

export function Link({
  to,
  isCurrent,
  children,
}: {
  to: Query;
  isCurrent?: boolean;
  children: ComponentChildren;
}): VNode {
  const open = (event: MouseEvent): void => {
    if (event.metaKey || event.ctrlKey || event.shiftKey) return;
    event.preventDefault();
    navigate(toSearch(to));
    scrollTo(0, 0);
  };
  return (
    <a href={toSearch(to)} aria-current={isCurrent ? "page" : undefined} onClick={open}>
      {children}
    </a>
  );
}

export const Badge = ({ task: { state, suspended } }: { task: ListedTask }): VNode => (
  <span class={`badge ${suspended ? "waiting" : state}`}>{suspended ? "waiting" : state}</span>
);

export const Time = ({ iso }: { iso: string }): VNode => (
  <time dateTime={iso}>{new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" })}</time>
);

export const figure = (count = 0): string => count.toLocaleString();

export const Status = ({ data, problem }: { data?: unknown; problem?: string }): VNode | null =>
  problem ? <p role="alert">{problem}</p> : data ? null : <p class="note">Loading…</p>;

interface ActionProps {
  label: string;
  question: string;
  /** The label of the button that confirms it. */
  confirm: string;
  run(fields: FormData): Promise<unknown>;
  children?: ComponentChildren;
}

/** A button that acts only after a confirmation, and shows a refusal in that same dialog. */
export function Action({ label, question, confirm, run, children }: ActionProps): VNode {
  const [dialog, setDialog] = useState<{ problem?: string; isRunning?: boolean }>();
  const submit = (fields: FormData): void => {
    if (dialog?.isRunning) return;
    setDialog({ isRunning: true });
    run(fields).then(
      () => setDialog(undefined),
      (error) => setDialog({ problem: error.message }),
    );
  };
  return (
    <>
      <button type="button" onClick={() => setDialog({})}>
        {label}
      </button>
      {dialog && (
        <Dialog
          title={question}
          action={dialog.isRunning ? "Working…" : confirm}
          onSubmit={submit}
          onCancel={() => setDialog(undefined)}
        >
          {children}
          {dialog.problem && <p role="alert">{dialog.problem}</p>}
        </Dialog>
      )}
    </>
  );
}
