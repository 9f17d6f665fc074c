// Timetables: lists of [start, end] that are in order and do not overlap.

/** The position of the first interval that ends after `time`. */
export function firstEndingAfter(intervals, time) {
  let [low, high] = [0, intervals.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (intervals[middle][1] > time) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function intervalAt(intervals, time) {
  const found = intervals[firstEndingAfter(intervals, time)];
  return found && found[0] <= time ? found : null;
}

export function clip(intervals, start, end) {
  return intervals.map(([a, b]) => [Math.max(a, start), Math.min(b, end)]).filter(([a, b]) => a < b);
}

export function merge(intervals) {
  const merged = [];
  for (const [start, end] of intervals.toSorted((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else merged.push([start, end]);
  }
  return merged;
}

export function subtract(intervals, taken) {
  const left = [];
  for (let [start, end] of intervals) {
    for (let n = firstEndingAfter(taken, start); n < taken.length && taken[n][0] < end; n++) {
      if (taken[n][0] > start) left.push([start, taken[n][0]]);
      start = taken[n][1];
    }
    if (start < end) left.push([start, end]);
  }
  return left;
}

export const totalLength = (intervals) => intervals.reduce((sum, [start, end]) => sum + end - start, 0);
