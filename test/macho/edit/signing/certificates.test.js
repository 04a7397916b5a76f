import { spawn, spawnSync } from "node:child_process";
import { createPrivateKey, sign } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { beforeEach, describe, expect, test } from "vitest";
import { editAndReseal, readSigningIdentity, signCode, verifyCodeSignature as verify } from "../../../../src/index.js";
import { ARM64, program } from "../../../inspect/images.js";
import { machscope, outputLater } from "../../../support/cli.js";
import { LAUNCHER } from "../../../support/paths.js";
import { scratchFile } from "../../../support/scratch.js";
import { needTools, toolPath } from "../../../support/tools.js";
import { folderOf } from "../../codesign/folders.js";
import { hash } from "../../codesign/pki.js";
import { universal } from "../../codesign/signing.js";
import { Authority, PASSWORD } from "./authority.js";
import { cmsFilesOf, MAC_APP, signatureAt, stateAround } from "./support.js";

let ca;
beforeEach((context) => {
  needTools(context, "openssl");
  ca ??= new Authority()
    .issue("rsa", { key: "rsa" })
    .issue("ec")
    .issue("old", { until: "20210101000000Z" })
    .issue("web", { kind: "server" });
});

const identityOf = (names, password) =>
  readSigningIdentity(
    names.map((name) => readFileSync(ca.path(name))),
    password,
  );
const usual = (name = "ec") => identityOf([`${name}.key`, `${name}.pem`, "chain.pem"]);
const certificateFlags = (name) => ["--certificate", ca.pkcs12(name), "--password-file", ca.path("password")];

/** Throws unless OpenSSL accepts the signature and its chain. Gives what it sees in it. */
function judged(path, architecture) {
  const { cms, directory } = cmsFilesOf(path, architecture);
  ca.openssl("cms -verify -binary -inform DER -purpose any -CAfile root.pem -in", cms, "-content", directory);
  return { cms, outline: ca.openssl("asn1parse -inform DER -in", cms) };
}

function judgeTimestamp({ cms, outline }) {
  const [before, after] = outline.split(/^.*:id-smime-aa-timeStampToken\n.*\n/m);
  const signature = Buffer.from(before.match(/(?<=HEX DUMP\]:)\w+/g).at(-1), "hex");
  ca.openssl(`asn1parse -inform DER -noout -strparse ${parseInt(after)} -out token -in`, cms);
  return ca.openssl("ts -verify -token_in -in token -CAfile root.pem -data", scratchFile("signature", signature));
}

test.for(["rsa", "ec"])("OpenSSL accepts each %s signature and time stamp of an app", async (name) => {
  const main = universal(program({ minOS: "10.9" }), program({ cpu: ARM64 }));
  const app = folderOf("Mac.app", { ...MAC_APP, "Contents/MacOS/Mac": main });
  const args = ["sign", app, ...certificateFlags(name), "--team-id", "TEAM123456", "--json", "--timestamp"];
  const { stdout, stderr } = await ca.withServer((url) => outputLater([...args, url]));
  expect(JSON.parse(stdout)).toMatchObject({
    authorities: [`Test ${name}`, "Test middle", "Test root"],
    isTimestamped: true,
  });
  expect(stderr).toContain("not from Apple");
  expect(stdout + stderr).not.toContain(PASSWORD);
  const images = Object.keys(MAC_APP).filter((file) => Buffer.isBuffer(MAC_APP[file]));
  for (const [file, arch] of [...images.map((file) => [file]), ["Contents/MacOS/Mac", "x86_64"]]) {
    expect(judgeTimestamp(judged(`${app}/${file}`, arch))).toContain("Verification: OK");
  }
  const result = verify(app, { strict: true });
  expect(result).toMatchObject({ valid: true, kind: "certificate", isAppleAnchored: false });
  expect(result.code.flatMap(({ slices }) => slices).filter(({ timestamp, teamID }) => !timestamp || !teamID)).toEqual(
    [],
  );
  expect(machscope(["verify", app]).stdout).toContain("valid: certificate, NOT shown to be from Apple");
});

test("the designated requirement names the highest certificate of the signer's organization", async () => {
  const path = scratchFile("tool", program());
  await signCode(path, { identity: usual() });
  const middle = hash("sha1", Buffer.from(ca.read("middle.pem").replace(/-.*-/g, ""), "base64")).toString("hex");
  expect(signatureAt(path)).toMatchObject({
    teamID: undefined,
    requirements: [{ type: "designated", text: `identifier tool and certificate 1 = H"${middle}"` }],
  });
});

describe("an identity is read from", () => {
  const works = async (identity) => {
    const path = scratchFile("tool", program());
    await signCode(path, { identity });
    expect(judged(path).outline).toContain("1.2.840.113635.100.9.2");
  };

  test.for([
    "-legacy",
    "-aes256",
    "-keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha512",
    "-keypbe NONE -certpbe NONE -nomac",
  ])("PKCS#12 with %s, and its authorities from other files", async (flags) => {
    ca.pkcs12("rsa", flags);
    ca.openssl("x509 -in middle.pem -outform DER -out middle.cer");
    await works(identityOf(["root.pem", "rsa.p12", "middle.cer"], PASSWORD));
  });

  test("PKCS#12 with an empty password", async () => {
    await works(readSigningIdentity(readFileSync(ca.pkcs12("ec", undefined, "pass:"))));
  });

  test.for(["pkcs8 -topk8", "rsa -traditional -aes128"])("one PEM file with a key from %s", async (words) => {
    const key = ca.openssl(`${words} -in rsa.key -passout file:password`);
    const file = Buffer.from((ca.read("chain.pem") + key + ca.read("rsa.pem")).replaceAll("\n", "\r\n"));
    await works(readSigningIdentity(file, PASSWORD));
    expect(() => readSigningIdentity(file, "other")).toThrow("the password is wrong.");
  });

  test("a callback, as for a key in hardware", async () => {
    const certificates = ["chain.pem", "ec.pem"].map((name) => readFileSync(ca.path(name)));
    const signWith = (name) => async (data) => sign("sha256", data, createPrivateKey(ca.read(name)));
    await works({ certificates, sign: signWith("ec.key") });
    await expect(works({ certificates, sign: signWith("old.key") })).rejects.toThrow(
      /not made with the key of the certificate "Test ec"/,
    );
  });
});

test("the password may come from the environment, or from a prompt that does not show it", async (context) => {
  needTools(context, "script");
  const args = ["sign", scratchFile("tool", program()), "--certificate", ca.pkcs12("ec")];
  expect(machscope(args, { env: { MACHSCOPE_PASSWORD: PASSWORD } }).status).toBe(0);
  const child = spawn(toolPath("script"), ["-qec", [process.execPath, LAUNCHER, ...args].join(" "), "/dev/null"]);
  let screen = "";
  child.stdout.on("data", (text) => (screen += text).endsWith("Password: ") && child.stdin.write(`${PASSWORD}\r`));
  expect(await once(child, "close")).toEqual([0, null]);
  expect(screen).toContain("as Test ec");
  expect(screen).not.toContain(PASSWORD);
});

test("an edit in an app with a certificate's signature needs one again, or --resign", async () => {
  const app = folderOf("Mac.app", MAC_APP);
  await signCode(app, { identity: usual() });
  const edit = (options) => editAndReseal(`${app}/Contents/MacOS/tool`, [{ kind: "addRpath", path: "/a" }], options);
  await expect(edit()).rejects.toThrow(/signed with a certificate/);
  await edit({ identity: usual("rsa") });
  expect(verify(app)).toMatchObject({ valid: true, kind: "certificate" });
});

describe("the app stays as it was after", () => {
  async function unchangedBy(work) {
    const app = folderOf("Mac.app", MAC_APP);
    const before = stateAround(app);
    await work(app);
    expect(stateAround(app)).toEqual(before);
  }
  const each = (...names) => names.flatMap((name) => ["--certificate", ca.path(name)]);

  test.for([
    [
      "a wrong password",
      () => ["--certificate", ca.pkcs12("ec"), "--password-file", scratchFile("p", "hunter2")],
      /ec.p12: the password is wrong/,
    ],
    ["no password", () => ["--certificate", ca.pkcs12("ec")], /needs a password.*--password-file/],
    ["another's key", () => each("rsa.key", "ec.pem"), /key does not match the certificate "Test ec"/],
    ["no key", () => each("ec.pem"), /no private key/],
    ["an expired certificate", () => certificateFlags("old"), /"Test old" expired on 2021-01-01/],
    ["a web server's certificate", () => certificateFlags("web"), /not issued for code signing/],
    ["a missing authority", () => each("ec.key", "ec.pem"), /CN=Test middle.*Add each authority/],
  ])("%s", ([, flags, message]) =>
    unchangedBy((app) => {
      const { status, stdout, stderr } = machscope(["sign", app, ...flags()]);
      expect([status, stdout, stderr]).toEqual([9, "", expect.stringMatching(message)]);
      expect(stderr).not.toMatch(/hunter2|pässwörd|[\w+/]{64}/);
    }),
  );

  test("a time-stamp server that is not there", async () => {
    const timestamp = await ca.withServer((url) => url);
    await unchangedBy((app) =>
      expect(signCode(app, { identity: usual(), timestamp })).rejects.toThrow(
        /127.0.0.1:\d+ gave no time stamp \(ECONNREFUSED/,
      ),
    );
  });

  test.for([
    ["fails", (response) => response.writeHead(503).end(), /HTTP status 503/],
    ["hangs up", (response) => response.destroy(), /ECONNRESET/],
    ["sends a page", (response) => response.end("<html>"), /its reply/],
    ["sends too much", (response) => response.end(Buffer.alloc(1 << 17)), /too long/],
    ["refuses", (response) => response.end(Buffer.from("30053003020102", "hex")), /status 2/],
    ["repeats itself", (response, earlier) => response.end(earlier), /for another signature/],
  ])("a time-stamp server that %s halfway", ([, fail, message]) => {
    let [count, earlier] = [0];
    const answer = (query, response) =>
      ++count < 4 ? response.end((earlier = ca.stamp(query))) : fail(response, earlier);
    return unchangedBy((app) =>
      ca.withServer(
        (timestamp) => expect(signCode(app, { identity: usual(), timestamp })).rejects.toThrow(message),
        answer,
      ),
    );
  });

  test.for(["SIGINT", "SIGTERM"])("%s halfway", (signal) =>
    unchangedBy((app) => {
      let [count, run] = [0];
      const answer = (query, response) => (++count < 4 ? response.end(ca.stamp(query)) : run.child.kill(signal));
      return ca.withServer(async (url) => {
        run = outputLater(["sign", app, ...certificateFlags("ec"), "--timestamp", url]);
        await expect(run).rejects.toMatchObject({
          stderr: `machscope: interrupted by ${signal}. Nothing was changed.\n`,
        });
      }, answer);
    }),
  );

  test("a write that finds no room", () =>
    unchangedBy((app) => {
      const { status, stderr } = spawnSync(
        "sh",
        ["-c", 'ulimit -f 8; exec "$@"', "sh", process.execPath, LAUNCHER, "sign", app],
        { encoding: "utf8" },
      );
      expect([status, stderr]).toEqual([
        9,
        expect.stringMatching(/cannot write .*Kit: the limit on file size was reached/),
      ]);
    }));
});
