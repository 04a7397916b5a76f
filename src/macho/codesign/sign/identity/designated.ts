// The designated requirement and the team that codesign gives a signature by default.
import { BIG_ENDIAN_32 } from "../../../../binary/reader.js";
import { ByteWriter } from "../../../../binary/writer.js";
import { MAGIC } from "../../read/blobs.js";
import type { Chain } from "../../read/cms/chain.js";
import { DEVELOPER_ID_APPLICATION, DEVELOPER_ID_AUTHORITY } from "../../read/signer.js";
import { oid } from "../cms/der-writer.js";
import { blob, superBlob } from "../signature-writer.js";

const DEVELOPER_RELATIONS_AUTHORITY = "1.2.840.113635.100.6.2.1";
const [DESIGNATED, EXPRESSION_FORM, LEAF, ROOT] = [3, 1, 0, -1];
const OP = { identifier: 2, apple: 3, hash: 4, and: 6, field: 11, extension: 14, appleGeneric: 15 } as const;
const MATCH = { exists: 0, equal: 1 } as const;

/** The words and the data of one condition, as they are compiled. */
type Condition = readonly (number | string | Buffer)[];

const hasExtension = (position: number, id: string): Condition => [
  OP.extension,
  position,
  oid(id).subarray(2),
  MATCH.exists,
];

const isIssuedBy = ({ certificates, endsAtApple }: Chain, mark: string): boolean =>
  endsAtApple && certificates.length === 3 && certificates[1].extensions.has(mark);

/** Only Apple's certificates for developers name a team. */
export function teamOf(chain: Chain): string | undefined {
  const isDevelopers = [DEVELOPER_RELATIONS_AUTHORITY, DEVELOPER_ID_AUTHORITY].some((mark) => isIssuedBy(chain, mark));
  return isDevelopers ? chain.certificates[0].subjectPart("OU") : undefined;
}

export const isDeveloperID = (chain: Chain): boolean => isIssuedBy(chain, DEVELOPER_ID_AUTHORITY);

function conditionsOn(chain: Chain): Condition[] {
  const { certificates } = chain;
  const same = (part: string): Condition => [
    OP.field,
    LEAF,
    `subject.${part}`,
    MATCH.equal,
    certificates[0].subjectPart(part) ?? "",
  ];
  if (isIssuedBy(chain, DEVELOPER_RELATIONS_AUTHORITY)) {
    return [[OP.appleGeneric], same("CN"), hasExtension(1, DEVELOPER_RELATIONS_AUTHORITY)];
  }
  if (isDeveloperID(chain)) {
    return [
      [OP.appleGeneric],
      hasExtension(1, DEVELOPER_ID_AUTHORITY),
      hasExtension(LEAF, DEVELOPER_ID_APPLICATION),
      same("OU"),
    ];
  }
  if (chain.endsAtApple) return [[OP.apple]];
  // The highest certificate that is still the signer's own organization's.
  const organization = certificates[0].subjectPart("O");
  let highest = 0;
  while (organization !== undefined && certificates.at(highest + 1)?.subjectPart("O") === organization) highest++;
  const position = organization !== undefined && highest === certificates.length - 1 ? ROOT : highest;
  return [[OP.hash, position, Buffer.from(certificates[highest].info.sha1, "hex")]];
}

/** The blob for the requirements slot. An ad hoc signature has an empty set. */
export function defaultRequirements(identifier: string, chain: Chain | undefined): Buffer {
  if (!chain) return superBlob(MAGIC.requirements, []);
  const conditions = [[OP.identifier, identifier], ...conditionsOn(chain)];
  const parts = conditions.flatMap((condition, index) =>
    index < conditions.length - 1 ? [OP.and, ...condition] : condition,
  );
  const writer = new ByteWriter(BIG_ENDIAN_32).integer(EXPRESSION_FORM, 4);
  for (const part of parts) {
    if (typeof part === "number") writer.integer(part, 4, true);
    else writer.integer(Buffer.byteLength(part), 4).bytes(Buffer.from(part)).align(4);
  }
  return superBlob(MAGIC.requirements, [[DESIGNATED, blob(MAGIC.requirement, writer.toBytes())]]);
}
