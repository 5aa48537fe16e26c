const INTERVAL = 250;

/**
 * Hands over each new text that `read` gives after `first`, and reports each problem once. It polls, because
 * change notifications are lost on mounted volumes and when a folder is swapped through a symbolic link.
 * Returns a function that stops it.
 */
export function poll(
  first: string,
  read: () => Promise<string>,
  onChange: (text: string) => unknown,
  onProblem: (error: Error) => void,
): () => void {
  let seen = first;
  let problem: string | undefined;
  let stopped = false;
  const timer = setTimeout(async () => {
    try {
      const text = await read();
      problem = undefined;
      if (text !== seen && !stopped) {
        seen = text;
        await onChange(text);
      }
    } catch (error) {
      if ((error as Error).message !== problem && !stopped) onProblem(error as Error);
      problem = (error as Error).message;
    }
    if (!stopped) timer.refresh();
  }, INTERVAL).unref();

  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}
