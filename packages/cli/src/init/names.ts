export const upperFirst = (name: string) => name.charAt(0).toUpperCase() + name.slice(1);

export const lowerFirst = (name: string) => name.charAt(0).toLowerCase() + name.slice(1);

/** Keeps only what a GraphQL name may hold, so it may be empty or start with a digit. */
export const pascalCase = (name: string) => (name.match(/[A-Za-z\d]+/g) ?? []).map(upperFirst).join('');

/** `bookId`, `book_id` and `BookID` come out the same. */
export const folded = (name: string) => pascalCase(name).toLowerCase();
