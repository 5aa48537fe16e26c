export const fixed = (value, digits = 1) =>
  value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });
export const milliseconds = (value) => `${fixed(value, value < 1 ? 3 : value < 10 ? 2 : 1)} ms`;

/** Prints the head of a Markdown table, and gives a function that prints a row. */
export function table(title, head) {
  const row = (cells) => console.log(`| ${cells.join(' | ')} |`);
  console.log(`\n## ${title}\n`);
  row(head);
  row(head.map(() => '---'));
  return row;
}

/** A missed target is named, and makes the run fail once it has finished. */
export function target(isMet, description) {
  if (isMet) return;
  console.error(`Missed: ${description}`);
  process.exitCode = 1;
}
