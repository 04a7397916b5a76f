import { once } from "node:events";
import { request } from "node:http";
import { afterAll, beforeAll, expect, test } from "vitest";
import { machscope } from "../support/cli.js";
import { startExplore } from "../support/explore.js";
import { fixture } from "../support/paths.js";
import { scratchFolder } from "../support/scratch.js";

const PROGRAM = fixture("opener-x86_64-stripped");
let server, url;
beforeAll(async () => {
  server = await startExplore([PROGRAM], scratchFolder());
  url = new URL(server.url);
});
afterAll(() => server.stop());

async function get(path, headers) {
  const [response] = await once(request({ host: url.hostname, port: url.port, path, headers }).end(), "response");
  return response.resume();
}

test("it listens on loopback, and its page may load nothing from elsewhere", async () => {
  const { statusCode, headers } = await get(url.pathname);
  expect([url.hostname, statusCode]).toEqual(["127.0.0.1", 200]);
  expect(headers["content-security-policy"]).toMatch(/^default-src 'none'; script-src 'self';/);
});

test.for([
  ["no token", () => get("/"), 403],
  ["another token", () => get(`/${"A".repeat(32)}/`), 403],
  ["another site's name", () => get(url.pathname, { host: `example.test:${url.port}` }), 403],
  ["another origin", () => get(url.pathname, { origin: "http://example.test" }), 403],
  ["a path out of its assets", () => get(`${url.pathname}../../package.json`), 404],
  ["a question by GET", () => get(`${url.pathname}api/summary`), 404],
])("a request with %s is refused", async ([, send, status]) => {
  expect((await send()).statusCode).toBe(status);
});

test.for([
  ["search", { text: 7 }, 'no valid "text"'],
  ["search", { text: "", offset: -1 }, 'no valid "offset"'],
  ["search", { text: "x".repeat(70_000) }, "at most 65536 bytes"],
  ["place", { target: "0x1" }, "in no segment"],
  ["pseudocode", { target: "_main" }, "cannot be decompiled"],
])("a bad question to %s gets a reason (%#)", async ([name, body, reason]) => {
  expect((await server.ask(name, body)).error).toContain(reason);
});

test("search puts a whole name first, finds strings that only code makes, and pages", async () => {
  const names = async (body) =>
    (await server.ask("search", body)).answer.items.map(({ kind, name }) => `${kind} ${name}`);
  expect((await names({ text: "open" }))[0]).toBe("import _open");
  expect(await names({ text: "WÖRLD héllo" })).toEqual(["string héllo wörld"]);
  expect(await names({ text: "", kind: "function", offset: 1, limit: 1 })).toEqual(["function -[Opener lastImage]"]);
  expect((await server.ask("type", { target: "Opener" })).answer.items).toContainEqual({
    text: expect.stringContaining("countBy:"),
    address: expect.any(String),
  });
});

test("a port that is in use is reported", () => {
  expect(machscope(["explore", PROGRAM, "--no-open", "--port", url.port])).toMatchObject({
    status: 64,
    stderr: expect.stringContaining("EADDRINUSE"),
  });
});
