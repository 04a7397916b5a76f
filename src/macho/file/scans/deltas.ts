const MOST_BITS = 28;

export function addUpDeltas(position: usize, end: usize, sums: usize, sum: f64): i32 {
  let count = 0;
  while (position < end) {
    let delta = 0;
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
      if (position == end || shift == MOST_BITS) return -1;
      byte = load<u8>(position++);
      delta |= (byte & 0x7f) << shift;
    }
    if (delta == 0) break;
    store<f64>(sums + (count++ << 3), (sum += delta));
  }
  return count;
}
