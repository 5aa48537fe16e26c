/** Resolves to the URL that a child process prints after some words, or rejects with all that it said. */
export function announcedUrl(child, words) {
  let output = '';
  return new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        output += chunk;
        const url = new RegExp(`${words} (http\\S+)\n`).exec(output)?.[1];
        if (url) resolve(url);
      });
    }
    child
      .on('error', reject)
      .on('close', () => reject(new Error(`It ended before it was ready:\n${output}`)));
  });
}
