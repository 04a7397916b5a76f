export type { RemoteOptions } from "./remote/start/connect.js";
