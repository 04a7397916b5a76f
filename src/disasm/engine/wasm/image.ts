// What the engine knows of the image that the code is from. Offsets count from its base address.
import { ImageTrait } from "../facts.js";

let traits = 0;
export let linkedBase: i64 = 0;
export let slidBase: i64 = 0;
/** An absolute address below the base plus this is taken as one in the image. */
export let absoluteSpan: i64 = 0;
/** A bit for each register that a function must leave as it was. */
export let calleeSaved = 0;

export function describeImage(imageTraits: i32, linked: i64, slid: i64, span: f64, savedRegisters: i32): void {
  traits = imageTraits;
  linkedBase = linked;
  slidBase = slid;
  absoluteSpan = i64(span);
  calleeSaved = savedRegisters;
}

export function argumentRegisters(): i32 {
  return imageHas(ImageTrait.IsX86) ? 0x3f : 0xff;
}

/** Whether it has any of these. */
export function imageHas(trait: ImageTrait): bool {
  return (traits & trait) != 0;
}
