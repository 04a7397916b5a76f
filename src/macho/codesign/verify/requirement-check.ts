// Decides whether signed code meets a requirement.
import type { PlistDictionary, PlistValue } from "../../../support/plist.js";
import { parseTime, TAG } from "../read/cms/asn1.js";
import { type Certificate, EXTENSION } from "../read/cms/certificate.js";
import { bestDirectory, type CodeDirectory } from "../read/code-directory.js";
import type { Expression, Match } from "../read/requirements/requirement.js";
import type { Signer } from "../read/signer.js";

/** Undefined where only a Mac could tell, from its trust settings or from Apple's servers. */
export type Answer = boolean | undefined;

export interface RequirementSubject {
  readonly directories: readonly CodeDirectory[];
  readonly signer: Signer;
  info(): PlistDictionary | undefined;
  entitlements(): PlistDictionary | undefined;
}

function ordered(test: Match["test"], order: number): boolean {
  return (test.includes("=") && order === 0) || (test.includes("<") && order < 0) || (test.includes(">") && order > 0);
}

function matches(match: Match, actual: PlistValue | undefined): boolean {
  if (!("value" in match))
    return match.test === "absent" ? actual === undefined : actual !== undefined && actual !== false;
  if (Array.isArray(actual)) return actual.some((item) => matches(match, item));
  const { test, value } = match;
  if (value instanceof Date) return actual instanceof Date && ordered(test, actual.getTime() - value.getTime());
  if (typeof actual !== "string") return false;
  const wanted = value.toString();
  if (test === "=") return actual === wanted;
  if (test === "contains") return actual.includes(wanted);
  if (test === "beginsWith") return actual.startsWith(wanted);
  if (test === "endsWith") return actual.endsWith(wanted);
  // Runs of digits compare as numbers, so that version 10 comes after version 9.
  return ordered(test, actual.localeCompare(wanted, "en", { numeric: true }));
}

function certificateMatches(certificate: Certificate, key: string, match: Match): Answer {
  const [kind, ...rest] = key.split(".");
  const name = rest.join(".");
  switch (kind) {
    case "subject":
      return certificate.subjectPart(name) !== undefined && matches(match, certificate.subjectPart(name));
    case "field":
      return matches(match, certificate.extensions.has(name) || undefined);
    case "policy": {
      const policies = certificate.extension(EXTENSION.policies)?.items() ?? [];
      return matches(match, policies.some((policy) => policy.items(TAG.sequence, 1)[0].oid() === name) || undefined);
    }
    case "timestamp":
      return matches(match, parseTime(certificate.extension(name)?.text() ?? ""));
    default:
      return undefined;
  }
}

/** Apple's own code, not a developer's: the authority below the root tells them apart. */
function isApples({ info, chain }: Signer): boolean {
  const authority = chain.at(-2);
  const isNamed = authority?.subjectPart("CN") === "Apple Code Signing Certification Authority";
  return info.isAppleAnchored && isNamed && authority.subjectPart("O") === "Apple Inc.";
}

const own = (dictionary: PlistDictionary | undefined, key: string): PlistValue | undefined =>
  dictionary && Object.hasOwn(dictionary, key) ? dictionary[key] : undefined;

export function meets(subject: RequirementSubject, expression: Expression): Answer {
  const { directories, signer } = subject;
  // A package has a signer, but no CodeDirectory.
  const best = directories.length > 0 ? bestDirectory(directories) : undefined;
  switch (expression.op) {
    case "always":
    case "never":
      return expression.op === "always";
    case "and":
    case "or": {
      const decisive = expression.op === "or";
      const answers = [meets(subject, expression.left), meets(subject, expression.right)];
      return answers.includes(decisive) ? decisive : answers.includes(undefined) ? undefined : !decisive;
    }
    case "not": {
      const answer = meets(subject, expression.operand);
      return answer === undefined ? undefined : !answer;
    }
    case "identifier":
      return best?.identifier === expression.value.toString();
    case "cdhash":
      // Only the best one counts: beside a genuine ad hoc CodeDirectory, anyone could put a stronger one.
      return best?.cdHash === expression.value.toString("hex");
    case "platform":
      return best?.platform === expression.platform;
    case "anchor apple":
      return isApples(signer);
    case "anchor apple generic":
      return signer.info.isAppleAnchored;
    case "info":
      return matches(expression.match, own(subject.info(), expression.key));
    case "entitlement":
      return matches(expression.match, own(subject.entitlements(), expression.key));
    case "certificateHash":
      return signer.chain.at(expression.position)?.info.sha1 === expression.value.toString("hex");
    case "certificate": {
      const certificate = signer.chain.at(expression.position);
      return certificate !== undefined && certificateMatches(certificate, expression.key, expression.match);
    }
    case "unknown":
      return expression.next !== undefined && meets(subject, expression.next);
    case "anchor trusted":
    case "certificateTrusted":
      return signer.chain.length === 0 ? false : undefined;
    default:
      return undefined;
  }
}
