// The stub's side of the protocol's framing, written apart from the product's so that each checks the other.
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { scratchFolder } from "../../../support/scratch.js";

const sumOf = (body) =>
  (Buffer.from(body, "latin1").reduce((sum, byte) => sum + byte, 0) % 256).toString(16).padStart(2, "0");
export const framed = (body) => `$${body}#${sumOf(body)}`;
export const hexOf = (data) => Buffer.from(data).toString("hex");
export const textOf = (digits) => Buffer.from(digits, "hex").toString();
export const littleEndian = (value, size) => hexOf(BigUint64Array.of(value).buffer).slice(0, size * 2);
export const escaped = (text) => text.replace(/[#$}*]/g, (byte) => `}${String.fromCharCode(byte.charCodeAt(0) ^ 32)}`);

/** Calls `onPacket` with each payload, and with "\x03" for an interrupt. A bad checksum is an error. */
export function readPackets(socket, onPacket) {
  let text = "";
  socket.on("error", () => socket.destroy());
  socket.on("data", (chunk) => {
    text += chunk.toString("latin1");
    // eslint-disable-next-line no-control-regex
    for (let match; (match = /^[+-]*(?:(\x03)|\$([^#$]*)#(\w\w))/.exec(text));) {
      text = text.slice(match[0].length);
      if (match[3] && match[3] !== sumOf(match[2])) throw new Error(`bad checksum in ${match[0]}`);
      onPacket(match[1] ?? match[2]);
    }
  });
}

/** Gives the path of a socket that hands each connection to `serve`, until the test ends. */
export async function listen(context, serve) {
  const path = join(scratchFolder(), "peer");
  const sockets = [];
  const server = createServer((socket) => {
    sockets.push(socket);
    serve(socket);
  });
  context.onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  await once(server.listen(path), "listening");
  return path;
}
