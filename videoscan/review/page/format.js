export const percent = (fraction) => `${fraction * 100}%`;
export const counted = (number, noun) =>
  `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
/** Unless it begins with the name of a file. */
export const capitalised = (text) =>
  text.replace(/^(?!videoscan )[a-z](?=[a-z]*(?:[ ,]|$))/, (letter) => letter.toUpperCase());
export const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

/** Rounds before splitting into fields, so that none ever shows 60. */
export function timecode(seconds, decimals = 0) {
  const rounded = decimals
    ? Math.round(seconds * 10 ** decimals) / 10 ** decimals
    : Math.floor(seconds + 1e-6);
  const whole = Math.floor(rounded);
  const fields = [whole / 3600, (whole / 60) % 60, whole % 60];
  const text = fields.map((field) => String(Math.floor(field)).padStart(2, "0")).join(":");
  return text + (rounded - whole).toFixed(decimals).slice(1);
}

export function duration(seconds) {
  const minutes = Math.floor(Math.round(seconds) / 60);
  if (minutes < 1) return `${seconds.toFixed(1)} s`;
  if (minutes < 60) return `${minutes} min ${Math.round(seconds) % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** A camera's wall clock, in seconds, as [date, time]. */
export function dateAndTime(clock, decimals = 0) {
  const [date, time] = new Date(Math.round(clock * 1000)).toISOString().split("T");
  return [date, time.slice(0, decimals ? 9 + decimals : 8)];
}

export function clockAt(recording, seconds) {
  const change = recording.clockChanges?.findLast(([since]) => since <= seconds);
  return recording.clock + seconds + (change?.[1] ?? 0);
}

/** Where a moment of a recording lies along the timeline. */
export const placeOf = (recording, seconds) =>
  recording.clock === null ? recording.zero + seconds : clockAt(recording, seconds);

/** The time of day where it is known, and otherwise the offset. */
export function timeIn(recording, seconds, decimals = 0) {
  if (recording.clock === null) return timecode(seconds, decimals);
  return dateAndTime(clockAt(recording, seconds), decimals)[1];
}

export function dateIn(recording, seconds) {
  return recording.clock === null ? "" : dateAndTime(clockAt(recording, seconds))[0];
}

export const momentIn = (recording, seconds) =>
  `${dateIn(recording, seconds)} ${timeIn(recording, seconds)}`.trim();
