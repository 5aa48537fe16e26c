import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, parse, relative, sep } from 'node:path';
import { UsageError } from '../errors.js';

const SOURCE = /(?<!\.d|\.test|\.spec)\.[cm]?[jt]s$/;
const DEFINES_MODELS = /\.define\s*[(<]|\bextends\s+[\w.]*Model\b|@Table\b|\.(belongsTo\w*|hasMany|hasOne)\(/;
const DROPS_TABLES = /\.sync\s*\(\s*\{[^}]*\bforce\s*:(?!\s*false)|\.drop(AllTables)?\s*\(\s*[){]/;
const STRING_OR_COMMENT = /((['"`])(?:\\.|(?!\2)[^\\\n])*\2)|\/\*[\s\S]*?\*\/|\/\/.*/g;
const USUAL_PLACES = ['models', 'src/models', 'db/models', 'app/models', 'src/db/models', 'server/models'];
const GENERIC = /^(index|init|src|lib|dist|build|app|server|db|database|sequelize|entities|)$/;

/** A path as the user would type it. */
export const shown = (path: string) => relative('.', path).split(sep).join('/') || '.';

const isPackage = (folder: string) => existsSync(join(folder, 'package.json'));

const codeOf = (file: string) => readFileSync(file, 'utf8').replace(STRING_OR_COMMENT, '$1');

function suggestion(folder: string): string {
  const found = USUAL_PLACES.map((place) => join(folder, place)).find((path) => existsSync(path));
  return found ? `Try --models ${shown(found)}.` : 'Name the folder or the file that sets up your models.';
}

function filesIn(folder: string): string[] {
  const sources = readdirSync(folder)
    .filter((name) => SOURCE.test(name))
    .sort()
    .map((name) => join(folder, name));
  // At the top of a package, index.js is more likely to start a server than to define models.
  const entry = ['index', 'init-models']
    .flatMap((stem) => (isPackage(folder) ? [] : sources.filter((file) => parse(file).name === stem)))
    .at(0);
  const found = entry ? [entry] : sources.filter((file) => DEFINES_MODELS.test(codeOf(file)));
  const harmful = found.find((file) => DROPS_TABLES.test(codeOf(file)));
  if (harmful) {
    throw new UsageError(
      `${shown(harmful)} seems to drop tables, so nothing was run. Give --models the files to run, one by one.`,
    );
  }
  if (found.length > 0) return found;
  throw new UsageError(`No file in ${shown(folder)} defines Sequelize models. ${suggestion(folder)}`);
}

/** The files to run: a folder stands for its index, or else for those of its files that define models. */
export function modelFiles(paths: readonly string[]): string[] {
  const files = paths.flatMap((path) => {
    const found = statSync(path, { throwIfNoEntry: false });
    if (!found) throw new UsageError(`${path}: no such file or folder. ${suggestion('.')}`);
    if (found.isDirectory()) return filesIn(path);
    if (SOURCE.test(path)) return path;
    throw new UsageError(`${path} is not a TypeScript or JavaScript module. ${suggestion('.')}`);
  });
  return [...new Set(files.map((file) => realpathSync(file)))];
}

/** `catalog-models` and `catalog` give `catalog`, and `models` and `src` give nothing. */
function nameIn(segment: string): string | undefined {
  const words = segment.toLowerCase().match(/[a-z][a-z\d]*/g) ?? [];
  const name = words.filter((word) => !/^models?$/.test(word)).join('-');
  return GENERIC.test(name) ? undefined : name;
}

/**
 * The subgraph's default name, and its module's path without an extension. That is never inside a folder
 * of models, where sequelize-cli's index.js would take it for one.
 */
export function placeFor(path: string): { name: string; stem: string } {
  const real = realpathSync(path);
  const isFolder = statSync(real).isDirectory();
  const own = isFolder ? undefined : nameIn(parse(real).name);
  const start = isFolder ? real : dirname(real);
  const isTop = (folder: string) => isPackage(folder) || folder === process.cwd();

  let home = start;
  const holdsModels = isFolder || /^(index|init-models)$/.test(parse(real).name);
  if (holdsModels && !isTop(home)) home = dirname(home);
  while (/^models?$/i.test(basename(home)) && !isTop(home)) home = dirname(home);

  const named = own ?? (home === start ? undefined : nameIn(basename(start)));
  const name = named ?? home.split(sep).map(nameIn).findLast(Boolean) ?? 'app';
  return { name, stem: join(home, named ? `${named}-subgraph` : 'subgraph') };
}
