// What lies at one address, with its references beside it.
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Answer, ask, useAnswer } from "../client.js";
import { type Edit, LabelDialog } from "../dialogs.js";
import { useKeys } from "../keys.js";
import { byteSize, Link, Notice, shown } from "../parts.js";
import { type CodeView, hrefOf } from "../route.js";
import { Rows, usePages } from "../rows.js";
import { Code } from "./code.js";
import { Hex } from "./hex.js";

const REFERENCE_HEIGHT = 42;

function References({ target }: { target: string }): JSX.Element {
  const { pages } = usePages(target, (paging) => ask("references", { target, ...paging }));
  useKeys({ x: () => document.querySelector<HTMLElement>(".reference")?.focus() });
  return (
    <aside aria-label="References">
      <h2>
        References <small>{pages.total?.toLocaleString()}</small>
      </h2>
      {(pages.total ?? pages.error) === undefined && <Notice>Reading all the code…</Notice>}
      <Rows pages={pages} height={REFERENCE_HEIGHT} empty="Nothing refers to it directly.">
        {({ address, kind, section, function: holder, isPossible }) => (
          <a
            class="reference"
            href={hrefOf(address)}
            title={shown(holder?.name)}
            onClick={({ currentTarget }) => currentTarget.blur()}
          >
            <span>{shown(holder?.name ?? section)}</span>
            <small>
              {address} · {isPossible ? "possible caller" : kind}
            </small>
          </a>
        )}
      </Rows>
    </aside>
  );
}

function Type({ target }: { target: string }): JSX.Element {
  const { pages } = usePages(target, (paging) => ask("type", { target, ...paging }));
  return (
    <Rows pages={pages}>
      {({ text, address }) => (
        <div class="row">
          <Link to={address}>{shown(text)}</Link>
        </div>
      )}
    </Rows>
  );
}

function Heading({ place }: { place: Answer<"place"> }): JSX.Element {
  const { address, name, segment, section, string, function: holder, pointsTo, label } = place;
  const title = shown(holder?.name ?? name ?? (string === undefined ? address : `"${string}"`));
  return (
    <div class="heading">
      <h2 title={title}>{title}</h2>
      <small>
        {[
          holder?.address ?? address,
          shown([segment, section].filter(Boolean).join(",")),
          holder && byteSize(holder.size),
        ]
          .filter(Boolean)
          .join(" · ")}
        {pointsTo && (
          <>
            {" "}
            · points to <Link to={pointsTo}>{pointsTo}</Link>
          </>
        )}
        {!holder && label?.comment && <span class="comment"> // {shown(label.comment)}</span>}
      </small>
    </div>
  );
}

export function Place({ target, view }: { target: string; view: CodeView }): JSX.Element {
  const { answer: place, error } = useAnswer("place", { target });
  const [edit, setEdit] = useState<Edit>();
  const [chosen, choose] = useState<{ variable: string; holder: string }>();
  const holder = place?.function;
  const variable = chosen?.holder === holder?.address ? chosen?.variable : undefined;
  const subject = holder?.address ?? place?.address;

  async function rename(at: string): Promise<void> {
    if (variable)
      return setEdit({ title: `Name the variable ${variable}`, target: at, variable, field: "name", text: variable });
    const { label } = await ask("place", { target: at });
    setEdit({ title: `Name ${holder?.name ?? place?.name ?? at}`, target: at, field: "name", text: label?.name ?? "" });
  }
  useKeys({
    n: () => subject && rename(subject),
    ";": () =>
      place &&
      setEdit({
        title: `Comment on ${place.address}`,
        target: place.address,
        field: "comment",
        text: place.label?.comment ?? "",
      }),
  });

  const body = (at: Answer<"place">): JSX.Element => {
    if (view !== "hex" && holder) {
      const onVariable = (name?: string): void =>
        choose(name === undefined ? undefined : { variable: name, holder: holder.address });
      return (
        <Code
          holder={holder.address}
          address={at.address}
          row={at.row ?? 0}
          view={view}
          variable={variable}
          onVariable={onVariable}
        />
      );
    }
    return view !== "hex" && at.type ? <Type target={at.address} /> : <Hex address={at.address} />;
  };
  return (
    <>
      <main>
        {place && <Heading place={place} />}
        {place ? body(place) : <Notice>{shown(error)}</Notice>}
      </main>
      {(subject ?? error) !== undefined && <References target={subject ?? target} />}
      {edit && <LabelDialog edit={edit} onClose={() => (setEdit(undefined), choose(undefined))} />}
    </>
  );
}
