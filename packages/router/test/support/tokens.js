import { SignJWT } from 'jose';

export const jwt = { secret: 'a-test-secret-of-thirty-two-bytes-or-more' };

/** The headers of a signed-in user. */
export async function signedIn(sub, claims = {}) {
  const token = await new SignJWT({ sub, ...claims })
    .setProtectedHeader({ alg: 'HS256' })
    .sign(new TextEncoder().encode(jwt.secret));
  return { authorization: `Bearer ${token}` };
}
