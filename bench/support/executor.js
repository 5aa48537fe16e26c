/** Runs operations on a schema, parsing and validating each text once. `graphql` is the caller's own copy. */
export function executorOf({ execute, parse, validate }, schema, makeContext = () => ({})) {
  const documents = new Map();
  return async ({ query, variables }) => {
    if (!documents.has(query)) {
      const document = parse(query);
      const [error] = validate(schema, document);
      if (error) throw error;
      documents.set(query, document);
    }
    return execute({
      schema,
      document: documents.get(query),
      variableValues: variables,
      contextValue: makeContext(),
    });
  };
}
