import { spawnSync } from 'node:child_process';
import { stripVTControlCharacters } from 'node:util';

/** Says why a user's file did not load: what to install if something is missing, and otherwise where it failed. */
export function explainFailure(error: unknown, file: string): string {
  if (!(error instanceof Error)) return String(error);
  const { name, stack = '' } = error;
  const message = stripVTControlCharacters(error.message);
  if (name === 'ConfigurationError') return message;

  const driver = /^Please install (\S+) package manually/.exec(message)?.[1];
  if (driver) return `Sequelize needs the database driver "${driver}". Run "npm install ${driver}".`;

  const missing = /^Cannot find (?:module|package) '([^']+)'/.exec(message)?.[1];
  if (missing) {
    const dependency = /^(@[\w.-]+\/)?\w[\w.-]*(?=\/|$)/.exec(missing)?.[0];
    const advice = dependency
      ? `Run "npm install ${dependency}".`
      : 'Correct the path, or build that file first.';
    return `${message.replace(/\nRequire stack:\n- (.*)[\s\S]*/, ' required from $1')}\n${advice}`;
  }

  const frames = (stack.match(/^ +at .*/gm) ?? []).filter((frame) => !FOREIGN.test(frame));
  const place = name === 'SyntaxError' ? (placeIn(stack) ?? placeIn(syntaxCheck(file))) : undefined;
  return [name === 'Error' ? message : `${name}: ${message}`, ...(place ? [place] : frames)].join('\n');
}

const FOREIGN = /node:|node_modules|[\\/]cli[\\/](dist|src)[\\/]|\(<anonymous>\)/;

/** Node puts `file:line`, the line and a caret above the message of a syntax error. */
const placeIn = (text: string) => /^.+:\d+\n.*\n[ \t]*\^*(?=\n)/.exec(text)?.[0];

/** For an ES module, Node tells the place only to a process that the error ends. */
function syntaxCheck(file: string): string {
  return /\.m?js$/.test(file)
    ? spawnSync(process.execPath, ['--check', file], { encoding: 'utf8' }).stderr
    : '';
}
