// Asks an RFC 3161 server to vouch for the time of a signature. Nothing else in signing touches the network.
import type * as Http from "node:http";
import { isDamage } from "../../../../support/errors.js";
import { lazyPackage } from "../../../../support/packages.js";
import { invalid, refused } from "../../../../support/refusal.js";
import { Asn1, TAG } from "../../read/cms/asn1.js";
import { type Chain, outOfDate, timeText } from "../../read/cms/chain.js";
import { OID } from "../../read/cms/cms.js";
import { digest, loadCrypto } from "../../read/digest.js";
import { judgeTimestamp } from "../../read/signer.js";
import { boolean, der, integer, octets, oid, sequence } from "./der-writer.js";

const CLIENTS = { "http:": lazyPackage<typeof Http>("node:http"), "https:": lazyPackage<typeof Http>("node:https") };
const TIMEOUT_SECONDS = 30;
const MAX_REPLY_SIZE = 1 << 16;
const GRANTED_WITH_CHANGES = 1n;

export function timestampServerAt(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && Object.hasOwn(CLIENTS, url.protocol)) return url;
  throw invalid("the time-stamp server must be an http or https URL.");
}

/** Follows no redirect: only the server that was named is asked. */
function post(url: URL, body: Buffer): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const headers = { "Content-Type": "application/timestamp-query", "Content-Length": body.length };
    const options = { method: "POST", headers, agent: false, signal: AbortSignal.timeout(TIMEOUT_SECONDS * 1000) };
    const request = CLIENTS[url.protocol as keyof typeof CLIENTS]().request(url, options, (response) => {
      const pieces: Buffer[] = [];
      let size = 0;
      const giveUp = (reason: string): void => {
        reject(new Error(reason));
        request.destroy();
      };
      response.on("error", reject).on("end", () => resolve(Buffer.concat(pieces)));
      response.on("data", (piece: Buffer) => {
        if ((size += piece.length) > MAX_REPLY_SIZE) giveUp("its reply is too long");
        else pieces.push(piece);
      });
      if (response.statusCode !== 200) giveUp(`HTTP status ${response.statusCode}`);
    });
    request.on("error", reject).end(body);
  });
}

function reasonOf({ name, message, code }: NodeJS.ErrnoException): string {
  return name === "AbortError" ? `no answer in ${TIMEOUT_SECONDS} seconds` : (code ?? message);
}

/** Gives the token, once it is known to hold for this signature. */
export async function requestTimestamp(url: URL, signature: Buffer, chain: Chain): Promise<Buffer> {
  // The rest of a URL may hold a password.
  const failure = (problem: string): Error => refused(`the time-stamp server ${url.host} ${problem}`);
  const nonce = loadCrypto().randomBytes(8).readBigUInt64BE();
  const hash = Buffer.from(digest("sha256", signature), "hex");
  const imprint = sequence(sequence(oid(OID.sha256), der(TAG.null)), octets(hash));
  const reply = await post(url, sequence(integer(1n), imprint, integer(nonce), boolean(true))).catch((error: Error) => {
    throw failure(`gave no time stamp (${reasonOf(error)}).`);
  });
  try {
    const [status, token] = Asn1.read(reply, "its reply").items(TAG.sequence, 1, 2);
    const verdict = status.items(TAG.sequence, 1)[0].integer();
    if (!token || verdict > GRANTED_WITH_CHANGES) throw failure(`refused the request, with status ${verdict}.`);
    const stamp = judgeTimestamp(() => token, signature, chain);
    if (stamp.faults.length > 0) throw failure(`sent a time stamp that does not hold: ${stamp.faults[0]}`);
    if (stamp.nonce !== nonce) throw failure("answered another request than ours.");
    const [lapse] = outOfDate(chain, stamp.time!);
    if (lapse) throw failure(`says that it is ${timeText(stamp.time!)}, but ${lapse}.`);
    return token.bytes;
  } catch (error) {
    throw isDamage(error) ? failure(`gave no time stamp: ${error.message}`) : error;
  }
}
