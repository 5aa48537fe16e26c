import { describe, expect, test } from 'vitest';
import { startGraph } from './support/graph.js';

const fresh = (label) => {
  const moved = `@override(from: "legacy", label: "${label}")`;
  return [
    `type User @key(fields: "id") { id: ID! name: String ${moved} } type Query { user: User ${moved} }`,
    { Query: { user: () => ({ id: 1, name: 'new' }) } },
  ];
};

describe.each(['native', 'portable'])('a label with no old side, on the %s planner', (planner) => {
  test.each([
    ['the old subgraph is gone', { fresh: fresh('accounts') }],
    ['the label is a percentage', { fresh: fresh('percent(0)') }],
  ])('is answered by the new side when %s', async (_, subgraphs) => {
    const { ask, router } = await startGraph(subgraphs, { planner });
    expect(await ask('{ user { name } }')).toEqual({ data: { user: { name: 'new' } } });
    expect(router.rollouts().labels).toEqual([]);
  });
});
