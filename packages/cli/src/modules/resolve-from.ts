import { createRequire } from 'node:module';

/** Where a package is for a file, which need not exist. Undefined if it is not installed there. */
export function resolveFrom(file: string, name: string): string | undefined {
  try {
    return createRequire(file).resolve(name);
  } catch {
    return undefined;
  }
}

/** Whether a file gets the copy of a package that this program uses. */
export function sharesOur(name: string, file: string): boolean {
  const theirs = resolveFrom(file, name);
  return theirs === undefined || theirs === resolveFrom(import.meta.url, name);
}
