// Asks the server, and keeps what the whole page shares: how many questions are open, and how often labels have changed.
import { useEffect, useState } from "preact/hooks";
import type { Api } from "../api.js";

/** As JSON has it: an address is "0x…", and bytes are hex digits. */
export type Wire<T> = T extends bigint | Uint8Array | Date
  ? string
  : T extends object
    ? { [Key in keyof T]: Wire<T[Key]> }
    : T;
export type Answer<Name extends keyof Api> = Wire<Awaited<ReturnType<Api[Name]>>>;

export class Shared<Value> {
  value: Value;
  readonly #listeners = new Set<(value: Value) => void>();

  constructor(value: Value) {
    this.value = value;
  }

  set(value: Value): void {
    this.value = value;
    for (const listener of this.#listeners) listener(value);
  }

  use(): Value {
    const [, show] = useState(this.value);
    useEffect(() => {
      this.#listeners.add(show);
      show(this.value);
      return () => this.#listeners.delete(show);
    }, []);
    return this.value;
  }
}

export const openQuestions = new Shared(0);
export const labelChanges = new Shared(0);

export async function ask<Name extends keyof Api>(name: Name, request: object = {}): Promise<Answer<Name>> {
  openQuestions.set(openQuestions.value + 1);
  try {
    const response = await fetch(`api/${name}`, { method: "POST", body: JSON.stringify(request) }).catch(
      () => undefined,
    );
    if (!response || response.status === 403)
      throw new Error("machscope has stopped. Run it again, and open the new address.");
    const { answer, error } = (await response.json()) as { answer: Answer<Name>; error?: string };
    if (error !== undefined) throw new Error(error);
    return answer;
  } finally {
    openQuestions.set(openQuestions.value - 1);
  }
}

export interface Asked<Value> {
  readonly answer?: Value;
  readonly error?: string;
}

/** The last answer stays until the next has come. It is asked again when a label changes. With no request, nothing is. */
export function useAnswer<Name extends keyof Api>(name: Name, request: object | undefined): Asked<Answer<Name>> {
  const [asked, setAsked] = useState<Asked<Answer<Name>>>({});
  useEffect(() => {
    let isWanted = true;
    if (!request) setAsked({});
    else
      ask(name, request).then(
        (answer) => isWanted && setAsked({ answer }),
        ({ message }: Error) => isWanted && setAsked({ error: message }),
      );
    return () => (isWanted = false);
  }, [name, JSON.stringify(request), labelChanges.use()]);
  return asked;
}
