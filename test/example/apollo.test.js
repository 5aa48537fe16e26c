import { composeServices } from '@apollo/composition';
import { ApolloServer } from '@apollo/server';
import { ApolloServerPluginUsageReportingDisabled } from '@apollo/server/plugin/disabled';
import { parse } from 'graphql';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { dataOf } from '../support/graphql.js';
import { operation, useBookshop } from './bookshop.js';

const shop = useBookshop();
let apollo;

beforeAll(async () => {
  const { supergraphSdl, errors } = composeServices(
    Object.values(shop.subgraphs).map(({ name, url, sdl }) => ({ name, url, typeDefs: parse(sdl) })),
  );
  expect(errors).toBeUndefined();
  // Without this, the gateway reports its usage and probes for a cloud's metadata service.
  vi.stubEnv('APOLLO_TELEMETRY_DISABLED', 'true');
  const { ApolloGateway } = await import('@apollo/gateway');
  apollo = new ApolloServer({
    gateway: new ApolloGateway({ supergraphSdl }),
    plugins: [ApolloServerPluginUsageReportingDisabled()],
  });
  await apollo.start();
});

afterAll(() => apollo?.stop());

test.each([
  ['shelf', {}],
  ['shelf', { books: 24, reviews: 5 }],
  ['profile', { id: '4' }],
  ['profile', { id: '999' }],
  ['ratings', {}],
])("Apollo's gateway answers %s with %j as our router does", async (name, variables) => {
  const query = await operation(name);
  const { data, errors } = (await apollo.executeOperation({ query, variables })).body.singleResult;
  expect(errors).toBeUndefined();
  expect(data).toEqual(await dataOf(shop.url, query, { variables }));
});
