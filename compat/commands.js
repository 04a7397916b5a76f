// Facts about commands, their arguments and flags, and the exit code of each error.
import { Argument, Option } from "commander";

/** A list of any length is recorded as up to this many more than the fixed arguments. */
const MANY = 3;

/** A count that was allowed must stay allowed, so a new argument may only be optional. */
function argumentCounts(spec) {
  const all = spec.arguments.map(([usage]) => new Argument(usage));
  const least = all.filter(({ required }) => required).length;
  const most = all.length + (all.at(-1)?.variadic ? MANY : 0);
  return Array.from({ length: most - least + 1 }, (_, index) => least + index);
}

function accepts({ choices, parse }, value) {
  if (choices) return choices.includes(value);
  try {
    parse?.(value);
    return true;
  } catch {
    return false;
  }
}

function flagFacts(command, option, recorded) {
  const { short, long, required, optional, variadic } = new Option(option.flags);
  const flag = `${command} ${long ?? short}`;
  const verb = required ? "takes" : optional ? "may take" : undefined;
  // A list of choices may give way to a parser that accepts them all.
  const choicePrefix = `${flag} accepts `;
  const released = recorded
    .filter((fact) => fact.startsWith(choicePrefix))
    .map((fact) => fact.slice(choicePrefix.length));
  const choices = [...(option.choices ?? []), ...released.filter((choice) => accepts(option, choice))];
  return [
    verb ? `${flag} ${verb} ${variadic ? "values" : "a value"}` : `${flag} takes no value`,
    ...(short && long ? [`${flag} is also ${short}`] : []),
    ...(option.repeatable ? [`${flag} can be repeated`] : []),
    ...choices.map((choice) => choicePrefix + choice),
  ];
}

export async function commandFacts({ COMMANDS }, recorded) {
  const facts = [];
  for (const [name, load] of Object.entries(COMMANDS)) {
    const { command } = await load();
    facts.push(
      `${name} is a command`,
      ...argumentCounts(command).map((count) => `${name} takes ${count} argument${count === 1 ? "" : "s"}`),
      ...command.options.flatMap((option) => flagFacts(name, option, recorded)),
    );
  }
  return facts;
}

export const errorCodeFacts = ({ EXIT_CODES }) =>
  Object.entries(EXIT_CODES).map(([code, status]) => `error ${code} => ${status}`);
