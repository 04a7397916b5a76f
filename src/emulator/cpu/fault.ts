/** What would end a real process. The C library throws it, and it becomes a stop. */
export class Fault extends Error {
  readonly signal: string;
  readonly address: bigint | undefined;

  constructor(description: string, signal: string, address?: bigint) {
    super(description);
    this.signal = signal;
    this.address = address;
  }
}

export const accessFault = (action: string, address: bigint): Fault =>
  new Fault(`EXC_BAD_ACCESS (${action})`, "SIGSEGV", address);
export const badInstruction = (): Fault => new Fault("EXC_BAD_INSTRUCTION", "SIGILL");

export function abort(cause: string): never {
  throw new Fault(`abort (${cause})`, "SIGABRT");
}
