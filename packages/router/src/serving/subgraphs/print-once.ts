import type { DocumentNode } from 'graphql';

/** Makes a printer remember its text for each document. A plan sends the same documents every time. */
export function printOnce(print: (document: DocumentNode) => string): typeof print {
  const texts = new WeakMap<DocumentNode, string>();
  return (document) => {
    const text = texts.get(document) ?? print(document);
    texts.set(document, text);
    return text;
  };
}
