import { readRolloutsText } from './file.js';
import { parseRollouts, type RolloutsByLabel } from './format.js';

const INTERVAL = 200;

export interface RolloutsWatcher {
  /** Reports the file again at the next look, even if it reads as it did. */
  forget(): void;
  stop(): void;
}

/**
 * Reports the file now, and whenever its text changes. It polls, because change notifications are lost on
 * mounted volumes and when a file is replaced through a symbolic link. Rejects if the file starts out broken.
 */
export async function watchRollouts(
  file: string,
  onChange: (rollouts: RolloutsByLabel) => void,
  onProblem: (problem: string) => void,
): Promise<RolloutsWatcher> {
  let seen: string | undefined;
  let existed = false;
  let problem: string | undefined;
  let timer: NodeJS.Timeout | undefined;

  const look = async () => {
    const text = await readRolloutsText(file);
    if (text === undefined && existed) throw new Error(`${file}: the file is gone.`);
    if (text === undefined || (text === seen && !problem)) return;
    existed = true;
    onChange(parseRollouts(text, file));
    seen = text;
    problem = undefined;
  };
  const poll = async () => {
    await look().catch(({ message }: Error) => {
      if (message !== problem) onProblem(message);
      problem = message;
    });
    timer?.refresh();
  };

  await look();
  timer = setTimeout(poll, INTERVAL).unref();
  return {
    forget() {
      seen = undefined;
    },
    stop() {
      clearTimeout(timer);
      timer = undefined;
    },
  };
}
