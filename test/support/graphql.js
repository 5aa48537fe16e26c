/** Posts an operation, and gives the body of the response. */
export async function post(url, query, { variables, headers } = {}) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify({ query, variables }),
  });
  return response.json();
}

/** The data of an operation that must succeed. */
export async function dataOf(url, query, options) {
  const { data, errors } = await post(url, query, options);
  if (errors) throw new Error(JSON.stringify(errors, null, 2));
  return data;
}
