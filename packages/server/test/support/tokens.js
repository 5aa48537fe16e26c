import { SignJWT } from 'jose';

export const secret = 'a key that only the tests know about';

/** An Authorization header. */
export async function bearer(claims, key = new TextEncoder().encode(secret), header = { alg: 'HS256' }) {
  return `Bearer ${await new SignJWT(claims).setProtectedHeader(header).sign(key)}`;
}

export const inSeconds = (seconds) => Math.ceil(Date.now() / 1000) + seconds;
