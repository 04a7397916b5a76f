// The box that edits a label, and the list of keys.
import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { ask, labelChanges } from "./client.js";
import { Facts, shown } from "./parts.js";

function Dialog({ onClose, children }: { onClose: () => void; children: ComponentChildren }): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    dialog.current?.showModal();
    dialog.current?.querySelector("input")?.select();
  }, []);
  return (
    <dialog ref={dialog} onClose={onClose}>
      {children}
    </dialog>
  );
}

export interface Edit {
  readonly title: string;
  readonly target: string;
  readonly variable?: string;
  readonly field: "name" | "comment";
  readonly text: string;
}

export function LabelDialog({ edit, onClose }: { edit: Edit; onClose: () => void }): JSX.Element {
  const { title, target, variable, field } = edit;
  const [error, setError] = useState<string>();
  const input = useRef<HTMLInputElement>(null);
  const save = (event: Event): void => {
    event.preventDefault();
    ask("label", { target, variable, [field]: input.current?.value.trim() }).then(
      () => (labelChanges.set(labelChanges.value + 1), onClose()),
      ({ message }: Error) => setError(message),
    );
  };
  return (
    <Dialog onClose={onClose}>
      <form onSubmit={save}>
        <h2>{shown(title)}</h2>
        <input ref={input} aria-label={field} defaultValue={edit.text} spellcheck={false} />
        <p class={error ? "bad" : "dim"}>
          {shown(error) || `Enter saves, and Esc cancels. An empty ${field} removes it.`}
        </p>
      </form>
    </Dialog>
  );
}

const KEYS = {
  "/": "Search",
  "↓ ↑ or j k": "Move between instructions",
  Enter: "Follow the instruction's link",
  Esc: "Go back",
  x: "Go to the first reference. Tab and Enter then choose one",
  n: "Name the function, the data, or the variable that you clicked",
  ";": "Comment on the line",
  "1 to 9": "Choose a view",
  "+ and -": "Zoom the graph",
  t: "Switch between light and dark",
};

export const KeysDialog = ({ onClose }: { onClose: () => void }): JSX.Element => (
  <Dialog onClose={onClose}>
    <h2>Keys</h2>
    <Facts facts={KEYS} />
  </Dialog>
);
