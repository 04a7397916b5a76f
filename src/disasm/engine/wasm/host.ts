// What the engine asks of TypeScript. The interfaces in ../engine.ts describe it.

export declare function survivors(known: i32, callee: f64, isSlot: bool): i32;
export declare function selfOnEntry(): i32;
export declare function readSwitch(branch: i32, load: i32, add: i32): i32;
export declare function forgetSwitches(): void;
export declare function findSmallStrings(known: i32, first: i32, second: i32): void;
export declare function storeText(address: i32, word: i32, step: i32): i32;
export declare function storeShape(address: i32, code: i32, available: i32): i32;
export declare function storeName(address: i32, start: f64): i32;
export declare function storeNote(address: i32, reach: i32, value: f64, detail: i32): i32;
export declare function storePacText(address: i32, word: i32, discriminator: i32): i32;
export declare function storeMessage(address: i32, index: i32): i32;
export declare function signatureOf(reach: i32, target: f64): i32;
export declare function markNamedFunctions(): void;
export declare function writeLongNote(position: i32): i32;
export declare function flush(position: i32): void;
export declare function pointerTarget(offset: f64): f64;
