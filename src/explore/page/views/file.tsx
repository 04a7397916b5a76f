// The views of the whole file: its summary, its signature, and what audit finds.
import type { JSX } from "preact";
import { type Answer, useAnswer } from "../client.js";
import { byteSize, Facts, Link, Loaded, shown } from "../parts.js";

const MOST_SHOWN = 500;

const List = ({ title, items }: { title: string; items: readonly string[] }): JSX.Element | false =>
  items.length > 0 && (
    <>
      <h3>{title}</h3>
      <ul>
        {items.slice(0, MOST_SHOWN).map((item) => (
          <li>{shown(item)}</li>
        ))}
      </ul>
    </>
  );

export function Summary({ summary }: { summary: Answer<"summary"> }): JSX.Element {
  const { path, facts, entryPoint, sections, libraries, warnings } = summary;
  return (
    <article>
      <h2>{shown(path.split("/").at(-1))}</h2>
      <Facts facts={{ Path: path, ...facts }} />
      <p class="dim">
        Press <kbd>/</kbd> to search
        {entryPoint && (
          <>
            , start at the <Link to={entryPoint}>entry point</Link>
          </>
        )}
        , or press <kbd>?</kbd> for the keys.
      </p>
      <List title="Warnings" items={warnings} />
      <h3>Sections</h3>
      <table>
        {sections.map(({ name, address, size }) => (
          <tr>
            <td>{shown(name)}</td>
            <td>
              <Link to={address}>{address}</Link>
            </td>
            <td class="amount">{byteSize(size)}</td>
          </tr>
        ))}
      </table>
      <List title="Libraries" items={libraries} />
    </article>
  );
}

export const Signature = (): JSX.Element => (
  <Loaded asked={useAnswer("signature", {})} waiting="Checking every page and sealed file…">
    {({ signature, verification: { valid, kind, isAppleAnchored, problems, notChecked } }) => (
      <article>
        <h2 class={valid ? "good" : "bad"}>
          {valid ? "The signature is valid" : signature ? "The signature is not valid" : "It is not signed"}
        </h2>
        {signature && (
          <Facts
            facts={{
              Kind: kind + (isAppleAnchored ? ", with a chain that ends at Apple" : ""),
              Identifier: signature.identifier,
              Team: signature.teamID,
              CDHash: signature.cdHash,
              Flags: signature.flagNames.join(", "),
              Timestamp: signature.timestamp,
            }}
          />
        )}
        <List title="Problems" items={problems.map(({ message }) => message)} />
        <List title="Certificates" items={signature?.certificates.map(({ name }) => name) ?? []} />
        <List
          title="Entitlements"
          items={Object.entries((signature as { entitlements?: object } | undefined)?.entitlements ?? {}).map(
            ([key, value]) => `${key}: ${JSON.stringify(value)}`,
          )}
        />
        <List title="Not checked" items={notChecked} />
      </article>
    )}
  </Loaded>
);

export const Audit = (): JSX.Element => (
  <Loaded asked={useAnswer("audit", {})} waiting="Reading every binary…">
    {({ passed, binaryCount, findings }) => (
      <article>
        <h2 class={passed ? "good" : "bad"}>{passed ? "The audit passed" : "The audit failed"}</h2>
        <Facts facts={{ Binaries: String(binaryCount), Findings: String(findings.length) }} />
        {findings.slice(0, MOST_SHOWN).map(({ severity, rule, path, message, remedy }) => (
          <div class={`finding ${severity}`}>
            <small>{`${severity} · ${rule} · ${shown(path)}`}</small>
            <p>{shown(message)}</p>
            <p class="dim">{shown(remedy)}</p>
          </div>
        ))}
        {findings.length > MOST_SHOWN && <p class="dim">"machscope audit" lists the rest.</p>}
      </article>
    )}
  </Loaded>
);
