export interface ObjCMethod {
  /** The selector. */
  readonly name: string;
  /** The type encoding, as in "v16@0:8". */
  readonly types: string;
  /** Of its code. A protocol's methods have none. */
  readonly address?: bigint;
}

export interface ObjCIvar {
  readonly name: string;
  /** The type encoding. Swift leaves it empty. */
  readonly type: string;
  /** As compiled: the runtime moves it if the superclass has grown. */
  readonly offset: number | undefined;
  /** Of the variable that holds `offset`, which code loads before it reaches the ivar. */
  readonly offsetAddress?: bigint;
  readonly size: number;
}

export interface ObjCProperty {
  readonly name: string;
  /** As stored, as in `T@"NSString",C,N,V_title`. */
  readonly attributes: string;
}

/** What classes, categories and protocols all have. */
export interface ObjCDeclaration {
  readonly name: string;
  /** The Swift name behind a name such as "_TtC3App4View". */
  readonly demangled?: string;
  readonly address: bigint;
  readonly protocols: readonly string[];
  readonly properties: readonly ObjCProperty[];
  readonly classProperties: readonly ObjCProperty[];
  readonly instanceMethods: readonly ObjCMethod[];
  readonly classMethods: readonly ObjCMethod[];
}

export interface ObjCClass extends ObjCDeclaration {
  /** Undefined for a root class. */
  readonly superclass: string | undefined;
  /** Where an imported superclass is looked up. */
  readonly superclassLibrary: string | undefined;
  readonly isSwift: boolean;
  /** Set up when its image loads, as a class with +load is. */
  readonly isNonLazy: boolean;
  readonly instanceSize: number;
  readonly ivars: readonly ObjCIvar[];
}

export interface ObjCCategory extends ObjCDeclaration {
  readonly className: string | undefined;
  readonly isNonLazy: boolean;
}

/** Its `instanceMethods` and `classMethods` are the required ones. */
export interface ObjCProtocol extends ObjCDeclaration {
  readonly optionalInstanceMethods: readonly ObjCMethod[];
  readonly optionalClassMethods: readonly ObjCMethod[];
}

export interface ObjCImageInfo {
  readonly version: number;
  readonly flags: number;
  readonly flagNames: readonly string[];
  /** Of the compiler, when the image has Swift code. */
  readonly swiftVersion: string | undefined;
}

/** A slot through which code reaches a selector, a class or a protocol. */
export interface ObjCReference {
  readonly address: bigint;
  readonly name: string;
}

export interface ObjCString {
  readonly address: bigint;
  readonly value: string;
}

/** A constant NSNumber. */
export interface ObjCNumber {
  readonly address: bigint;
  /** The type encoding. */
  readonly type: string;
  /** In decimal, since a 64-bit integer does not fit a number. */
  readonly value: string;
}

export interface ObjCMetadata {
  readonly imageInfo: ObjCImageInfo | undefined;
  readonly classes: readonly ObjCClass[];
  readonly categories: readonly ObjCCategory[];
  readonly protocols: readonly ObjCProtocol[];
  readonly selectorReferences: readonly ObjCReference[];
  readonly classReferences: readonly ObjCReference[];
  readonly superReferences: readonly ObjCReference[];
  readonly protocolReferences: readonly ObjCReference[];
  readonly cfStrings: readonly ObjCString[];
  readonly numbers: readonly ObjCNumber[];
}
