/** What people type, or a program writes, for a missing value or a failed formula. */
const PLACEHOLDER =
  /^(?:#?n\/?a|n\.a\.?|<na>|nat|\(?null\)?|none|nil|unknown|missing|tbd|\\n|#(?:div\/0|null|num|ref|value)!|#name\?|[-–—?.]+)$/i;
const MAX_LENGTH = 8;

export const isPlaceholder = (trimmed: string): boolean => trimmed.length <= MAX_LENGTH && PLACEHOLDER.test(trimmed);

/** What to add to the reason why a value does not fit its type. It is empty unless the value is a placeholder. */
export const nullValueHint = (text: string): string =>
  isPlaceholder(text.trim()) ? ` (if it stands for null, pass { nullValue: ${JSON.stringify(text.trim())} })` : "";
