// Every reading command over every binary of the corpus. An error, a warning or a finding fails, unless it is listed.
import { machOFiles, shortName, staticLibraries } from "../corpus.js";
import { KNOWN_COMPLAINTS } from "../known-complaints.js";
import { commandsFor, complaintsOf } from "../reading-commands.js";

export default function suite(tally) {
  const runs = tally("runs with no complaint but the listed ones");
  const unmet = new Set(KNOWN_COMPLAINTS);
  for (const path of [...machOFiles(), ...staticLibraries()]) {
    const name = shortName(path);
    for (const args of commandsFor(path)) {
      const unlisted = complaintsOf(args, path).filter((complaint) => {
        const known = KNOWN_COMPLAINTS.find(
          ({ file, says }) => file.test(name) && says.test(`${args[0]} ${complaint}`),
        );
        if (known) runs.excuse(known.reason);
        unmet.delete(known);
        return !known;
      });
      runs.compare(unlisted, [], args.join(" ").replaceAll(path, name));
    }
  }
  const listed = tally("listed complaints that still occur");
  for (const known of KNOWN_COMPLAINTS) listed.compare(!unmet.has(known), true, known.reason);
}
