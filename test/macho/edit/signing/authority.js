// A certificate authority and a time-stamp server, both run by OpenSSL.
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { scratchFolder } from "../../../support/scratch.js";
import { runTool } from "../../../support/tools.js";

export const PASSWORD = "pässwörd 1";

const CONFIG = `
[ca]
default_ca = issuing
[issuing]
database = index.txt
new_certs_dir = .
rand_serial = yes
unique_subject = no
default_md = sha256
policy = any
[any]
commonName = supplied
organizationName = optional
organizationalUnitName = optional
[authority]
basicConstraints = critical,CA:true
keyUsage = critical,keyCertSign
[code]
keyUsage = critical,digitalSignature
extendedKeyUsage = critical,codeSigning
[server]
extendedKeyUsage = serverAuth
[time]
keyUsage = critical,digitalSignature
extendedKeyUsage = critical,timeStamping
[tsa]
default_tsa = stamping
[stamping]
serial = stamps.txt
signer_cert = clock.pem
signer_key = clock.key
signer_digest = sha256
default_policy = 1.2.3.4
digests = sha256
`;

export class Authority {
  #folder = scratchFolder();

  constructor() {
    writeFileSync(this.path("config"), CONFIG);
    writeFileSync(this.path("index.txt"), "");
    writeFileSync(this.path("password"), `${PASSWORD}\n`);
    this.issue("root", { issuer: "root", kind: "authority", organization: "Roots" });
    this.issue("middle", { issuer: "root", kind: "authority" });
    this.issue("clock", { issuer: "root", kind: "time" });
    writeFileSync(this.path("chain.pem"), this.read("middle.pem") + this.read("root.pem"));
  }

  path = (name) => join(this.#folder, name);
  read = (name) => readFileSync(this.path(name), "latin1");
  openssl = (words, ...more) => runTool("openssl", [...words.split(" "), ...more], { cwd: this.#folder });

  /** Writes NAME.key and NAME.pem. */
  issue(
    name,
    { issuer = "middle", kind = "code", key = "ec", organization = "Example", until = "20990101000000Z" } = {},
  ) {
    const newKey = key === "rsa" ? "rsa:2048" : "ec -pkeyopt ec_paramgen_curve:P-256";
    const subject = `/CN=Test ${name}/O=${organization}/OU=TEAM123456`;
    this.openssl(`req -new -nodes -newkey ${newKey} -keyout ${name}.key -out ${name}.csr -subj`, subject);
    const by = `${issuer === name ? "-selfsign" : `-cert ${issuer}.pem`} -keyfile ${issuer}.key`;
    const dates = `-startdate 20200101000000Z -enddate ${until}`;
    this.openssl(
      `ca -batch -notext -config config -extensions ${kind} ${by} ${dates} -in ${name}.csr -out ${name}.pem`,
    );
    return this;
  }

  /** Gives the path. Keychain Access encrypts as "-legacy" does. */
  pkcs12(name, flags = "-legacy -certfile chain.pem", password = "file:password") {
    this.openssl(`pkcs12 -export -in ${name}.pem -inkey ${name}.key -passout ${password} -out ${name}.p12 ${flags}`);
    return this.path(`${name}.p12`);
  }

  stamp(query) {
    writeFileSync(this.path("query"), query);
    this.openssl("ts -reply -config config -queryfile query -out reply");
    return readFileSync(this.path("reply"));
  }

  /** Listens on loopback while `work` runs. `answer` may stand in for the honest reply. */
  async withServer(work, answer = (query, response) => response.end(this.stamp(query))) {
    const server = createServer(async (request, response) => answer(Buffer.concat(await request.toArray()), response));
    await once(server.listen(0, "127.0.0.1"), "listening");
    try {
      return await work(`http://127.0.0.1:${server.address().port}/`);
    } finally {
      server.closeAllConnections();
      await once(server.close(), "close");
    }
  }
}
