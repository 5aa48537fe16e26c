/** An integer that was selected as text, as a number if that is exact. */
export function decodeInteger(cell: unknown): unknown {
  const number = Number(cell);
  return Number.isSafeInteger(number) ? number : cell;
}

export const decodeBoolean = (cell: unknown) => Boolean(Number(cell));

export const decodeJson = (cell: unknown) => (typeof cell === 'string' ? JSON.parse(cell) : cell);

/** `2024-05-06 07:08:09.123456` in UTC, ending at `end`, as ISO text. Far cheaper than a Date. */
export function isoFromUtc(text: string, end: number): string {
  const fraction = end >= 23 ? text.slice(20, 23) : text.slice(20, Math.max(end, 20)).padEnd(3, '0');
  return `${text.slice(0, 10)}T${text.slice(11, 19)}.${fraction}Z`;
}
