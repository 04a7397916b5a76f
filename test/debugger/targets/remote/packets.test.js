import fc from "fast-check";
import { expect, test } from "vitest";
import {
  errorText,
  frame,
  PacketReader,
  unescapeBinary,
} from "../../../../src/debugger/targets/remote/protocol/packets.js";
import { escaped, framed } from "./peer.js";

const readAll = (...chunks) => {
  const reader = new PacketReader();
  return chunks.flatMap((chunk) => [...reader.read(chunk)]);
};

test("frames packets as GDB does", () => {
  expect(["QStartNoAckMode", "OK", "?", ""].map(frame)).toEqual(["$QStartNoAckMode#b0", "$OK#9a", "$?#3f", "$#00"]);
});

test("expands runs as GDB's manual gives them", () => {
  const payloads = readAll(framed("0* "), framed('0*"00'), framed("a1*!b")).map(({ payload }) => payload);
  expect(payloads).toEqual(["0000", "00000000", "a11111b"]);
});

test("tells acknowledgements and damaged packets from noise", () => {
  expect(readAll("+login: -$OK#9b$OK#9A")).toEqual([
    { kind: "ack" },
    { kind: "nak" },
    { kind: "packet", payload: "OK", isIntact: false },
    { kind: "packet", payload: "OK", isIntact: true },
  ]);
});

test("gives back any bytes, wherever the stream is cut", () => {
  const property = fc.property(fc.array(fc.uint8Array()), fc.nat(), fc.nat(), (packets, first, second) => {
    const stream = packets.map((bytes) => framed(escaped(Buffer.from(bytes).toString("latin1")))).join("");
    const [a, b] = [first, second].map((cut) => cut % (stream.length + 1)).sort((x, y) => x - y);
    const read = readAll(stream.slice(0, a), stream.slice(a, b), stream.slice(b));
    expect(read.map(({ payload, isIntact }) => isIntact && new Uint8Array(unescapeBinary(payload)))).toEqual(packets);
  });
  fc.assert(property, { seed: 6 });
});

test("refuses a packet that runs would blow up", () => {
  expect(readAll(framed(`0${"*~".repeat(400_000)}`))).toEqual([{ kind: "oversized" }]);
});

test("tells errors from memory that starts with E", () => {
  const replies = ["E08", "E96;6e6f", "E.no access", "E0", "E80000"];
  expect(replies.map(errorText)).toEqual(["error 08", "no", "no access", undefined, undefined]);
});
