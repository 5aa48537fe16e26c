import { DataTypes } from 'sequelize';

const { FLOAT, INTEGER, STRING } = DataTypes;

const textKey = () => ({ type: STRING, primaryKey: true });
const requiredText = () => ({ type: STRING, allowNull: false });

export function defineModels(sequelize) {
  const define = (name, attributes) => sequelize.define(name, attributes, { timestamps: false });
  const User = define('User', { email: textKey(), name: STRING, totalProductsCreated: INTEGER });
  const Product = define('Product', { id: textKey(), sku: STRING, package: STRING, notes: STRING });
  const ProductVariation = define('ProductVariation', { id: textKey() });
  const ProductDimension = define('ProductDimension', { size: STRING, weight: FLOAT, unit: STRING });
  const ProductResearch = define('ProductResearch', { outcome: STRING });
  const CaseStudy = define('CaseStudy', { caseNumber: textKey(), description: STRING });
  const DeprecatedProduct = define('DeprecatedProduct', {
    sku: requiredText(),
    package: requiredText(),
    reason: STRING,
    inventoryId: STRING,
  });

  Product.belongsTo(ProductVariation, { as: 'variation', foreignKey: 'variationId' });
  Product.belongsTo(ProductDimension, { as: 'dimensions', foreignKey: 'dimensionsId' });
  Product.belongsTo(User, { as: 'createdBy', foreignKey: 'createdByEmail' });
  Product.hasMany(ProductResearch, { as: 'research', foreignKey: 'productId' });
  ProductResearch.belongsTo(CaseStudy, { as: 'study', foreignKey: { name: 'caseNumber', allowNull: false } });
  DeprecatedProduct.belongsTo(User, { as: 'createdBy', foreignKey: 'createdByEmail' });
  return sequelize.models;
}

/** The rows that the suite's tests expect. */
export async function fill(models) {
  const createdByEmail = 'support@apollographql.com';
  const common = { dimensionsId: 1, createdByEmail };
  const rows = {
    User: [{ email: createdByEmail, name: 'Jane Smith', totalProductsCreated: 1337 }],
    ProductVariation: [{ id: 'OSS' }, { id: 'platform' }],
    ProductDimension: [{ id: 1, size: 'small', weight: 1, unit: 'kg' }],
    Product: [
      {
        id: 'apollo-federation',
        sku: 'federation',
        package: '@apollo/federation',
        variationId: 'OSS',
        ...common,
      },
      { id: 'apollo-studio', sku: 'studio', package: '', variationId: 'platform', ...common },
    ],
    CaseStudy: [
      { caseNumber: '1234', description: 'Federation Study' },
      { caseNumber: '1235', description: 'Studio Study' },
    ],
    ProductResearch: [
      { productId: 'apollo-federation', caseNumber: '1234' },
      { productId: 'apollo-studio', caseNumber: '1235' },
    ],
    DeprecatedProduct: [
      {
        sku: 'apollo-federation-v1',
        package: '@apollo/federation-v1',
        reason: 'Migrate to Federation V2',
        inventoryId: 'apollo-oss',
        createdByEmail,
      },
    ],
  };
  for (const [model, records] of Object.entries(rows)) await models[model].bulkCreate(records);
}
