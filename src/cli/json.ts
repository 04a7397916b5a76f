import { writeJson } from "../support/formats/json.js";
import type { TextBuffer } from "../support/text-buffer.js";

export { jsonLine, StreamedObject } from "../support/formats/json.js";

/** A whole JSON document. After an error it is taken back or, once it is on its way, left so that no parser accepts it. */
export function printJson(out: TextBuffer, value: unknown): void {
  const { position, sent } = out;
  try {
    writeJson(out, value);
  } catch (error) {
    if (out.sent === sent) out.position = position;
    throw error;
  }
  out.write("\n");
}
