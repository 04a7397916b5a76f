import { parentPort } from "node:worker_threads";
import { type HashAnswer, type HashJob, runHashJob } from "./hash-job.js";

function answerTo(job: HashJob): HashAnswer {
  try {
    return { hashes: runHashJob(job) };
  } catch (error) {
    const { message, code, syscall, path } = error as NodeJS.ErrnoException;
    return { failure: { message, code, syscall, path } };
  }
}

parentPort!.on("message", (jobs: HashJob[]) => parentPort!.postMessage(jobs.map(answerTo)));
