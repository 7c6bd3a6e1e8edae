import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";

interface DialogProps {
  title: string;
  /** The label of the button that submits it. */
  action: string;
  onSubmit(fields: FormData): void;
  onCancel(): void;
  children?: ComponentChildren;
}

/** A modal form. Escape cancels it. */
export function Dialog({ title, action, onSubmit, onCancel, children }: DialogProps): VNode {
  const [dialog, titleId] = [useRef<HTMLDialogElement>(null), useId()];
  useLayoutEffect(() => {
    const opener = document.activeElement as HTMLElement | null;
    dialog.current?.showModal();
    return () => void setTimeout(() => document.activeElement === document.body && opener?.focus());
  }, []);
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    onSubmit(new FormData(event.target as HTMLFormElement));
  };
  return (
    <dialog ref={dialog} aria-labelledby={titleId} onClose={onCancel}>
      <form onSubmit={submit}>
        <h2 id={titleId}>{title}</h2>
        {children}
        <div class="row">
          <button type="submit" class="primary">
            {action}
          </button>
          <button type="button" onClick={onCancel}>
            Cancel
          </button>
        </div>
      </form>
    </dialog>
  );
}
