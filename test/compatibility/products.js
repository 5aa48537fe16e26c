import { createSubgraph, entity, representationOf } from 'sequelize-federation';

/** A plain type, reached only through a product. */
const plain = { keys: [], roots: false };

/** The suite's products subgraph, with no hand-written type or resolver map. */
export const productsSubgraph = (models) =>
  createSubgraph({
    name: 'products',
    typeDefs: 'directive @custom on OBJECT',
    composeDirectives: [{ name: '@custom', url: 'https://myspecs.dev/myCustomDirective/v1.0' }],
    entities: [
      entity(models.Product, {
        keys: ['id', 'sku package', 'sku variation { id }'],
        directives: ['@custom'],
        fields: { notes: { tags: ['internal'] } },
        relations: { createdBy: { provides: 'totalProductsCreated' } },
      }),
      entity(models.DeprecatedProduct, {
        keys: ['sku package'],
        exclude: ['id'],
        roots: { deprecatedProduct: { deprecated: 'Use product query instead' } },
        references: {
          inventory: {
            type: 'Inventory',
            key: { id: 'inventoryId' },
            interfaceObject: true,
            inverse: 'deprecatedProducts',
          },
        },
      }),
      entity(models.ProductResearch, { keys: ['study { caseNumber }'], exclude: ['id'], roots: false }),
      entity(models.CaseStudy, plain),
      entity(models.ProductVariation, plain),
      entity(models.ProductDimension, {
        ...plain,
        exclude: ['id'],
        shareable: true,
        fields: { unit: { inaccessible: true } },
      }),
      entity(models.User, {
        contributes: true,
        external: { yearsOfEmployment: 'Int!' },
        fields: { name: { override: 'users' }, totalProductsCreated: { external: true } },
        computed: {
          averageProductsCreatedPerYear: {
            type: 'Int',
            needs: [],
            requires: 'totalProductsCreated yearsOfEmployment',
            resolve(row) {
              const { totalProductsCreated, yearsOfEmployment } = representationOf(row);
              return totalProductsCreated === null
                ? null
                : Math.round(totalProductsCreated / yearsOfEmployment);
            },
          },
        },
      }),
    ],
  });
