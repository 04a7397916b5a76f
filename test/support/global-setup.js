import { buildUpTo, levelNeededBy } from "./build.js";
import { scratchRoot } from "./scratch.js";

/** This runs once, before any worker starts, so no test sees a half-written build. */
export default function setup(project) {
  process.env.MACHSCOPE_SCRATCH = scratchRoot();
  // The labels of whoever runs the tests must not show in them.
  process.env.MACHSCOPE_HOME = `${process.env.MACHSCOPE_SCRATCH}/home`;
  buildUpTo(levelNeededBy(project.vitest.state.getPaths()));
  project.onTestsRerun((tests) => void buildUpTo(levelNeededBy(tests.map(({ moduleId }) => moduleId))));
}
