# The router of docker-compose.yml asks each running subgraph for its schema, once, as it starts.
subgraphs:
  catalog:
    schema:
      subgraph_url: ${env.CATALOG_URL}
  reviews:
    schema:
      subgraph_url: ${env.REVIEWS_URL}
  accounts-legacy:
    schema:
      subgraph_url: ${env.ACCOUNTS_LEGACY_URL}
  accounts:
    schema:
      subgraph_url: ${env.ACCOUNTS_URL}
