import { codegen } from '@graphql-codegen/core';
import * as typescript from '@graphql-codegen/typescript';
import * as operations from '@graphql-codegen/typescript-operations';
import { parse } from 'graphql';
import { expect, test } from 'vitest';
import { operation, useBookshop } from '../example/bookshop.js';
import { exampleClientSchema } from '../support/client-schema.js';
import { compileFiles } from '../support/compile-files.js';
import { dataOf } from '../support/graphql.js';

const shop = useBookshop();

const others = `
  mutation Post($input: ReviewCreateInput!) { createReview(input: $input) { id } }
  subscription Posted($filter: ReviewFilter) { reviewCreated(filter: $filter) { rating book { genre } } }`;

const usage = `
  export const post: types.PostMutationVariables = { input: { bookId: '1', rating: 5, body: 'Good.' } };
  export const posted: types.PostedSubscriptionVariables = { filter: { rating: { gte: 4 } } };
  export const name = (data: types.ShelfQuery): string | undefined => data.books[0].reviews?.[0].author?.name;
  // @ts-expect-error: a rating is a number
  export const wrong: types.PostedSubscriptionVariables = { filter: { rating: { gte: '4' } } };
  // @ts-expect-error: the operation does not select it
  export const isbn = (data: types.ShelfQuery) => data.books[0].isbn;`;

test("GraphQL Code Generator makes types from the composed schema, and the router's answers fit them", async () => {
  const names = ['Shelf', 'Profile', 'Ratings'];
  const queries = await Promise.all(names.map((name) => operation(name.toLowerCase())));
  const types = await codegen({
    filename: 'types.ts',
    schema: parse(await exampleClientSchema()),
    documents: [...queries, others].map((text) => ({ document: parse(text) })),
    plugins: [{ typescript: {} }, { operations: {} }],
    pluginMap: { typescript, operations },
    config: { strictScalars: true, scalars: { Date: 'string', DateTime: 'string', Decimal: 'string' } },
  });

  const lines = ["import type * as types from './types.js';", usage];
  for (const [index, name] of names.entries()) {
    const data = await dataOf(shop.url, queries[index]);
    lines.push(`export const ${name}: types.${name}Query = ${JSON.stringify(data)};`);
  }
  expect(await compileFiles({ 'types.ts': types, 'client.ts': lines.join('\n') })).toBe('');
});
