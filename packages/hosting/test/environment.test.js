import { expect, test } from 'vitest';
import { withEnvironment } from '../src/index.js';

const key = 'k'.repeat(32);

test('variables go over the options, and leave the rest as it was', () => {
  const context = () => ({});
  const options = { port: 1, context, jwt: { issuer: 'us' }, limits: { depth: 5 }, metrics: true };
  const environment = {
    PORT: '2',
    SEQFED_PORT: '3',
    SEQFED_HOST: '',
    SEQFED_JWT_SECRET: `${key}\n`,
    SEQFED_JWT_REQUIRED: 'TRUE',
    SEQFED_INTROSPECTION: '0',
    SEQFED_CORS_ORIGINS: 'https://a.example, http://localhost:3000',
    SEQFED_LIMIT_TOKENS: 'Infinity',
    SEQFED_METRICS_PORT: '9464',
    SEQFED_TRACING_URL: 'http://127.0.0.1:4318/v1/traces',
    SEQFED_TRACING_SAMPLE_RATIO: '0.25',
  };
  expect(withEnvironment(options, environment)).toEqual({
    port: 3,
    context,
    introspection: false,
    jwt: { issuer: 'us', secret: key, required: true },
    cors: { origins: ['https://a.example', 'http://localhost:3000'] },
    limits: { depth: 5, tokens: Number.POSITIVE_INFINITY },
    metrics: { port: 9464 },
    tracing: { url: 'http://127.0.0.1:4318/v1/traces', sampleRatio: 0.25 },
  });
  expect(options.jwt).toEqual({ issuer: 'us' });
});

test('an off switch wins over the variables that refine it', () => {
  const environment = {
    SEQFED_TRACING: 'false',
    SEQFED_TRACING_URL: 'http://127.0.0.1:4318',
    SEQFED_METRICS: '1',
    SEQFED_METRICS_PORT: '9',
  };
  expect(withEnvironment({}, environment)).toEqual({ tracing: false, metrics: { port: 9 } });
});

test('every bad variable is named at once, without its value', () => {
  const environment = {
    PORT: '80a',
    SEQFED_JWT_SECRET: 'hunter2',
    SEQFED_SHARED_SECRET: '',
    SEQFED_CORS_ORIGINS: 'shop.example',
    SEQFED_LIMIT_DEPTH: '0',
    SEQFED_RATE_LIMIT_WINDOW_SECONDS: '10',
    SEQFED_LOG_LEVEL: 'loud',
  };
  expect(() => withEnvironment({}, environment)).toThrow(
    new Error(
      [
        'The environment is not valid:',
        '  PORT: expected number, received string',
        '  SEQFED_JWT_SECRET: expected 32 characters or more',
        '  SEQFED_SHARED_SECRET: expected 16 or more ASCII characters, without spaces',
        '  SEQFED_CORS_ORIGINS: expected an origin such as https://shop.example, with no path or final slash',
        '  SEQFED_LIMIT_DEPTH: expected a positive whole number, or Infinity',
        '  SEQFED_RATE_LIMIT_REQUESTS: expected number, received undefined',
        '  SEQFED_LOG_LEVEL: expected debug, info, warn, error, silent or a logger',
      ].join('\n'),
    ),
  );
});

test('tokens cannot be required without a key', () => {
  expect(() => withEnvironment({}, { SEQFED_JWT_REQUIRED: 'true' })).toThrow(
    'SEQFED_JWT_REQUIRED: expected either secret or jwks',
  );
});
