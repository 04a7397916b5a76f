export { connectRemote, type RemoteOptions } from "./start/connect.js";
export { attachWithDebugserver, launchWithDebugserver } from "./start/debugserver.js";
