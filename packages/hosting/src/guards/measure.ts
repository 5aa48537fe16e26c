import { type DocumentNode, Kind, type SelectionNode, type SelectionSetNode } from 'graphql';

export interface Measure {
  readonly depth: number;
  readonly fields: number;
  readonly aliases: number;
  readonly introspects: boolean;
}

const NOTHING: Measure = { depth: 0, fields: 0, aliases: 0, introspects: false };

function together(a: Measure, b: Measure): Measure {
  return {
    depth: Math.max(a.depth, b.depth),
    fields: a.fields + b.fields,
    aliases: a.aliases + b.aliases,
    introspects: a.introspects || b.introspects,
  };
}

/** Measures each operation as if its fragments were expanded, in time linear in the document's length. */
export function measureOperations({ definitions }: DocumentNode): Measure[] {
  const fragments = new Map<string, SelectionSetNode>();
  for (const node of definitions) {
    if (node.kind === Kind.FRAGMENT_DEFINITION) fragments.set(node.name.value, node.selectionSet);
  }
  const measured = new Map<string, Measure>();

  function ofFragment(name: string): Measure {
    if (!measured.has(name)) {
      // A cycle meets this placeholder and ends; validation reports it.
      measured.set(name, NOTHING);
      measured.set(name, ofSet(fragments.get(name)));
    }
    return measured.get(name) ?? NOTHING;
  }

  function ofSelection(node: SelectionNode): Measure {
    if (node.kind === Kind.FRAGMENT_SPREAD) return ofFragment(node.name.value);
    const inner = ofSet(node.selectionSet);
    if (node.kind === Kind.INLINE_FRAGMENT) return inner;
    // Tools nest introspection deeply, and graphql-js has a rule of its own against its abuse.
    const introspects = node.name.value === '__schema' || node.name.value === '__type';
    return {
      depth: introspects ? 1 : inner.depth + 1,
      fields: inner.fields + 1,
      aliases: inner.aliases + (node.alias ? 1 : 0),
      introspects: introspects || inner.introspects,
    };
  }

  function ofSet(set: SelectionSetNode | undefined): Measure {
    return set?.selections.map(ofSelection).reduce(together, NOTHING) ?? NOTHING;
  }

  return definitions.flatMap((node) =>
    node.kind === Kind.OPERATION_DEFINITION ? [ofSet(node.selectionSet)] : [],
  );
}
