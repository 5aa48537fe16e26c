// The containers' health check, since the image has no curl: node deploy/probe.js <path>
const url = `http://127.0.0.1:${process.env.PORT}${process.argv[2]}`;
const response = await fetch(url, {
  // Apollo Server's own CSRF prevention refuses a GET without it.
  headers: { 'apollo-require-preflight': 'true' },
  signal: AbortSignal.timeout(3000),
}).catch(() => undefined);
console.log(`${url}: ${response?.status ?? 'no answer'}`);
process.exit(response?.ok ? 0 : 1);
