// Numbers and dates as a desk reads them. Numbers keep one spelling everywhere, since the API and the CLI use it too.

export const NONE = "–";

function fixed(value, decimals, signDisplay = "negative") {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en-US", { ...digits, signDisplay }).replace("-", "−");
}

/** An amount to five significant digits of `scale`, so that the figures in a table share their decimals. */
export function money(value, scale = value, signDisplay = "negative") {
  if (value == null) return NONE;
  const size = Math.abs(scale);
  if (size > 0 && (size < 1e-6 || size >= 1e15)) return value.toExponential(3).replace(/^-/, "−");
  return fixed(value, size === 0 || size >= 1000 ? 0 : 4 - Math.floor(Math.log10(size)), signDisplay);
}

export const gain = (value, scale) => money(value, scale, "exceptZero");
export const rough = (value) =>
  value.toLocaleString("en-US", { maximumSignificantDigits: 3, signDisplay: "exceptZero" }).replace("-", "−");
export const count = (value) => (value == null ? NONE : fixed(value, 0));
export const percent = (fraction, decimals = 1) => `${fixed(100 * fraction, decimals)}%`;
export const change = (fraction, decimals = 1) => `${fixed(100 * fraction, decimals, "exceptZero")}%`;
export const plural = (number, noun) => `${number.toLocaleString("en-US")} ${noun}${number === 1 ? "" : "s"}`;
export const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
export const capital = (text) => text[0].toUpperCase() + text.slice(1);

/** A confidence level, never rounded up to 100%. */
export const level = (confidence) => `${Number((100 * confidence).toPrecision(12))}%`;

export function moment(timestamp) {
  const date = new Date(timestamp);
  const year = date.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  const parts = { year, month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  return date.toLocaleString(undefined, parts);
}
