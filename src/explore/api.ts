// The questions that the page may ask. Each takes one JSON object, and none names a file.
import type { AuditReport } from "../inspect/audit/model.js";
import { SIZE_GROUPINGS } from "../inspect/size/measure.js";
import type { CodeSignature, Verification } from "../macho/codesign/public.js";
import { MachScopeError } from "../support/errors.js";
import type { Paging } from "../workspace/queries/page.js";
import { SEARCH_KINDS } from "../workspace/queries/search.js";
import type { Workspace } from "../workspace/workspace.js";

type Request = Readonly<Record<string, unknown>>;

/** The checks that take the whole input, such as an app, and not only the open binary. */
export interface Checks {
  signature(): Promise<{ signature: CodeSignature | undefined; verification: Verification }>;
  audit(): Promise<AuditReport>;
}

function wrong(key: string): never {
  throw new MachScopeError("INVALID_ARGUMENT", `the request has no valid "${key}".`);
}

const optionalText = (request: Request, key: string): string | undefined =>
  request[key] === undefined || typeof request[key] === "string" ? request[key] : wrong(key);
const text = (request: Request, key: string): string => optionalText(request, key) ?? wrong(key);
const choice = <T>(request: Request, key: string, choices: readonly T[]): T | undefined =>
  request[key] === undefined ? undefined : (choices.find((one) => one === request[key]) ?? wrong(key));

function count(request: Request, key: string): number | undefined {
  const value = request[key];
  return value === undefined || (typeof value === "number" && Number.isSafeInteger(value) && value >= 0)
    ? value
    : wrong(key);
}

const paging = (request: Request): Paging => ({ offset: count(request, "offset"), limit: count(request, "limit") });

function texts(request: Request, key: string): string[] {
  const value = request[key] ?? [];
  return Array.isArray(value) && value.every((item) => typeof item === "string") ? value : wrong(key);
}

type Answers = Pick<
  Workspace,
  | "summary"
  | "search"
  | "place"
  | "listing"
  | "pseudocode"
  | "graph"
  | "references"
  | "type"
  | "bytes"
  | "sizes"
  | "label"
> &
  Checks;
export type Api = { readonly [Name in keyof Answers]: (request: Request) => ReturnType<Answers[Name]> };

export function apiOf(workspace: Workspace, checks: Checks): Api {
  return {
    summary: () => workspace.summary(),
    search: (request) =>
      workspace.search(text(request, "text"), choice(request, "kind", SEARCH_KINDS), paging(request)),
    place: (request) => workspace.place(text(request, "target")),
    listing: (request) => workspace.listing(text(request, "target"), paging(request)),
    pseudocode: (request) => workspace.pseudocode(text(request, "target"), paging(request)),
    graph: (request) => workspace.graph(text(request, "target")),
    references: (request) => workspace.references(text(request, "target"), paging(request)),
    type: (request) => workspace.type(text(request, "target"), paging(request)),
    bytes: (request) => workspace.bytes(text(request, "target"), count(request, "length") ?? wrong("length")),
    sizes: (request) => workspace.sizes(choice(request, "by", SIZE_GROUPINGS) ?? "section", texts(request, "path"), 2),
    label(request) {
      const [variable, name, comment] = ["variable", "name", "comment"].map((key) => optionalText(request, key));
      return workspace.label({ target: text(request, "target"), variable, name, comment });
    },
    signature: () => checks.signature(),
    audit: () => checks.audit(),
  };
}
