// Serves the page and answers its questions, to this machine's browser alone.
import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { MachScopeError } from "../support/errors.js";
import { jsonLine } from "../support/formats/json.js";
import { builtFile } from "../support/packages.js";
import type { Api } from "./api.js";

const LOOPBACK = "127.0.0.1";
export const MAX_REQUEST_SIZE = 1 << 16;

const ASSETS: ReadonlyMap<string, readonly [file: string, type: string]> = new Map([
  ["", ["index.html", "text/html"]],
  ["page.js", ["page.js", "text/javascript"]],
  ["page.css", ["page.css", "text/css"]],
]);

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cross-origin-resource-policy": "same-origin",
  "cache-control": "no-store",
};

function send(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response.writeHead(status, { ...HEADERS, "content-type": `${type}; charset=utf-8` }).end(body);
}

async function bodyOf(request: IncomingMessage): Promise<Record<string, unknown>> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>)
    if ((size += chunk.length) <= MAX_REQUEST_SIZE) chunks.push(chunk);
  try {
    const body: unknown = size > MAX_REQUEST_SIZE ? undefined : JSON.parse(Buffer.concat(chunks).toString());
    if (typeof body === "object" && body !== null) return body as Record<string, unknown>;
  } catch {
    // Reported below.
  }
  throw new MachScopeError(
    "INVALID_ARGUMENT",
    `the request is not a JSON object of at most ${MAX_REQUEST_SIZE} bytes.`,
  );
}

export class ExploreServer {
  /** Called after each answer. */
  onAnswer: (() => void) | undefined;
  readonly #api: Api;
  readonly #token = randomBytes(24).toString("base64url");
  readonly #server: Server = createServer((request, response) => void this.#answer(request, response));

  constructor(api: Api) {
    this.#api = api;
  }

  /** Gives the page's address. With port 0, the system picks one. */
  async listen(port: number): Promise<string> {
    try {
      await once(this.#server.listen(port, LOOPBACK), "listening");
    } catch (error) {
      const message = `cannot listen on port ${port} (${(error as NodeJS.ErrnoException).code}). Leave --port out to get a free one.`;
      throw new MachScopeError("INVALID_ARGUMENT", message);
    }
    return `http://${LOOPBACK}:${(this.#server.address() as AddressInfo).port}/${this.#token}/`;
  }

  close(): void {
    this.#server.close();
    this.#server.closeAllConnections();
  }

  /** Another site's name may be made to lead here, and any site may send a request. A tunnel may change the port. */
  #isOurs({ headers: { host = "", origin } }: IncomingMessage, token: string): boolean {
    const [given, wanted] = [Buffer.from(token), Buffer.from(this.#token)];
    return (
      /^(127\.0\.0\.1|localhost)(:\d+)?$/.test(host) &&
      (origin === undefined || origin === `http://${host}`) &&
      given.length === wanted.length &&
      timingSafeEqual(given, wanted)
    );
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [, token = "", name = ""] = /^\/([^/]*)\/([^?]*)/.exec(request.url ?? "") ?? [];
    if (!this.#isOurs(request, token))
      return send(response, 403, "text/plain", "Open the whole address that machscope printed.\n");
    const asset = request.method === "GET" ? ASSETS.get(name) : undefined;
    const query = request.method === "POST" ? /^api\/(\w+)$/.exec(name)?.[1] : undefined;
    try {
      if (asset) return send(response, 200, asset[1], readFileSync(builtFile(`page/${asset[0]}`)));
      if (!query || !Object.hasOwn(this.#api, query)) return send(response, 404, "text/plain", "Not found.\n");
      send(
        response,
        200,
        "application/json",
        jsonLine({ answer: await this.#api[query as keyof Api](await bodyOf(request)) }),
      );
    } catch (error) {
      const isOurs = error instanceof MachScopeError;
      send(
        response,
        isOurs ? 200 : 500,
        "application/json",
        jsonLine({ error: isOurs ? error.message : `internal error: ${String(error)}` }),
      );
    }
    this.onAnswer?.();
  }
}
