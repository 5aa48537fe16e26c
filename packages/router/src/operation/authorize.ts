import type { Caller } from '../caller.js';
import type { Protection } from '../graph/protections.js';

/** Decides one `@policy` for a caller. Anything but `true` denies. */
export type Policy = (caller: Caller) => boolean | Promise<boolean>;

/** The names among `needed` that hold for a caller. A policy that throws does not hold. */
export async function grantedPolicies(
  needed: readonly string[],
  policies: Readonly<Record<string, Policy>>,
  caller: Caller,
  onError: (policy: string, error: unknown) => void,
): Promise<string[]> {
  const verdicts = await Promise.all(
    needed.map(async (name) => {
      try {
        return (await policies[name]?.(caller)) === true;
      } catch (error) {
        onError(name, error);
        return false;
      }
    }),
  );
  return needed.filter((_, i) => verdicts[i]);
}

export function satisfies({ auth }: Caller, granted: readonly string[], protection: Protection): boolean {
  if (protection.directive === 'authenticated') return auth !== undefined;
  const held = protection.directive === 'policy' ? granted : auth?.scopes;
  return held !== undefined && protection.anyOf.some((names) => names.every((name) => held.includes(name)));
}
