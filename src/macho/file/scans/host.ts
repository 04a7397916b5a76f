// What the scans ask of TypeScript. ../table-scans.ts describes it.

export declare function isTemporary(row: i32): bool;
export declare function nameIsOutside(row: i32): void;
