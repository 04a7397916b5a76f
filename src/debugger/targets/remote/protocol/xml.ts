import type * as ParseXml from "@rgrove/parse-xml";
import { MachScopeError } from "../../../../support/errors.js";
import { lazyPackage } from "../../../../support/packages.js";
import type { Stub } from "./stub.js";

const loadParser = lazyPackage<typeof ParseXml>("@rgrove/parse-xml");

function descendants(parent: ParseXml.XmlDocument | ParseXml.XmlElement): ParseXml.XmlElement[] {
  return parent.children.flatMap((child) => ("attributes" in child ? [child, ...descendants(child)] : []));
}

/** Every element of one of the stub's XML objects, in order. Undefined where it has no such object. */
export async function readElements(stub: Stub, object: string, annex = ""): Promise<ParseXml.XmlElement[] | undefined> {
  const bytes = await stub.readObject(object, annex);
  try {
    return bytes && descendants(loadParser().parseXml(bytes.toString().trim()));
  } catch (error) {
    const problem = (error as Error).message.split("\n")[0];
    throw new MachScopeError(
      "TARGET_ERROR",
      `${stub.connection.peer} sent "${annex || object}" as bad XML: ${problem}.`,
    );
  }
}
