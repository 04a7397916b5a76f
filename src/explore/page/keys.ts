import { useEffect, useRef } from "preact/hooks";

/** Keys that work while nothing is being typed. Each goes by its `key`. */
export function useKeys(actions: Readonly<Record<string, (() => unknown) | undefined>>): void {
  const latest = useRef(actions);
  latest.current = actions;
  useEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      const { target, key, ctrlKey, metaKey, altKey } = event;
      const isTaken = (target as Element).closest(key === "Enter" ? "input, dialog, a, button" : "input, dialog");
      const action = isTaken || ctrlKey || metaKey || altKey ? undefined : latest.current[key];
      if (!action) return;
      event.preventDefault();
      action();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);
}
