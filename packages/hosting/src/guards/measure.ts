import { type DocumentNode, type FieldNode, Kind } from 'graphql';
import { foldSelections } from './fold-selections.js';

export interface OperationSize {
  readonly depth: number;
  readonly fields: number;
  readonly aliases: number;
  readonly introspects: boolean;
}

/** An alias of `__schema`, or below it, may repeat the whole schema, and nothing counts that until it is built. */
const SCHEMA_WEIGHT = 50;

const EMPTY: OperationSize = { depth: 0, fields: 0, aliases: 0, introspects: false };

function combine(a: OperationSize, b: OperationSize): OperationSize {
  return {
    depth: Math.max(a.depth, b.depth),
    fields: a.fields + b.fields,
    aliases: a.aliases + b.aliases,
    introspects: a.introspects || b.introspects,
  };
}

function ofField({ name, alias }: FieldNode, inner: OperationSize): OperationSize {
  // Tools nest introspection deeply, and graphql-js has a rule of its own against its abuse.
  const introspects = name.value === '__schema' || name.value === '__type';
  return {
    depth: introspects ? 1 : inner.depth + 1,
    fields: inner.fields + 1,
    aliases:
      name.value === '__schema'
        ? (inner.aliases + (alias ? 1 : 0)) * SCHEMA_WEIGHT
        : inner.aliases + (alias ? 1 : 0),
    introspects: introspects || inner.introspects,
  };
}

/** Measures each operation as if its fragments were expanded. */
export function measureOperations(document: DocumentNode): OperationSize[] {
  const measure = foldSelections(document, { empty: EMPTY, combine, ofField });
  return document.definitions.flatMap((node) =>
    node.kind === Kind.OPERATION_DEFINITION ? [measure(node.selectionSet)] : [],
  );
}
