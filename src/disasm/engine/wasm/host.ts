// What the engine asks of TypeScript. Host in ../engine.ts describes it.

export declare function survivors(known: i32, callee: f64): i32;
export declare function readSwitch(branch: i32, load: i32, add: i32, base: f64): i32;
export declare function forgetSwitches(): void;
export declare function storeText(address: i32, word: i32, step: i32): i32;
export declare function storeNote(address: i32, index: i32, numberInRun: i32): i32;
export declare function storeName(address: i32, numberInRun: i32): i32;
export declare function markNamedFunctions(): void;
export declare function writeLongNote(position: i32): i32;
export declare function flush(position: i32): void;
