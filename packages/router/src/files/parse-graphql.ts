import { type DocumentNode, GraphQLError, parse, Source } from 'graphql';
import { FileError } from './file-error.js';

/** Parses GraphQL text whose nodes remember `file`. A syntax error is thrown as a `FileError`. */
export function parseGraphQL(text: string, file: string): DocumentNode {
  if (text.trim() === '') throw new FileError(file, 'it is empty.', { line: 1 });
  try {
    return parse(new Source(text, file));
  } catch (error) {
    if (error instanceof GraphQLError) throw new FileError(file, error.message, error.locations?.[0]);
    throw error;
  }
}
