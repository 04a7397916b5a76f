import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { filesIn, nodeBinary } from "../../conformance/corpus.js";
import { infoPlist } from "../../test/inspect/images.js";
import { Authority } from "../../test/macho/edit/signing/authority.js";
import { scratchFolder } from "../../test/support/scratch.js";
import { against, ours, peakMegabytes, peer, seconds } from "../measure.js";

/** 1 GB in the shape of a large Mac app: 180 MB of code, one big archive, some media, and thousands of small files. */
function largeApp() {
  const app = join(scratchFolder(), "Large.app");
  const write = (name, bytes) => {
    const path = join(app, "Contents", name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, bytes);
  };
  write("Info.plist", infoPlist("Large", { CFBundleIdentifier: "org.example.large" }));
  for (const name of ["MacOS/Large", "Helpers/helper"]) write(name, readFileSync(nodeBinary()));
  for (const [count, size] of [
    [1, 300e6],
    [100, 4e6],
    [4000, 30e3],
  ]) {
    const bytes = randomBytes(size);
    for (let index = 0; index < count; index++) write(`Resources/${size}/${index % 20}/${index}`, bytes);
  }
  return app;
}

export default function bench(report) {
  const app = largeApp();
  const authority = new Authority().issue("me", { key: "rsa" });
  const sign = ours(
    "sign",
    app,
    "--certificate",
    authority.pkcs12("me"),
    "--password-file",
    authority.path("password"),
  );
  const [signing, hashing] = seconds([sign, peer("openssl", "dgst", "-sha256", ...filesIn(app))], { runs: 5 });
  const work = "signing a 1 GB app with a certificate";
  report({
    work,
    value: signing / hashing,
    unit: "x the time of openssl dgst -sha256",
    atMost: 2,
    detail: against(signing, hashing),
  });
  report({ work: `peak memory of ${work}`, value: peakMegabytes(sign), unit: "MB", atMost: 300 });
}
