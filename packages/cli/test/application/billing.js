import { DataTypes } from 'sequelize';
import { idShownAs, shownAs, virtual } from './attributes.js';

const { BIGINT, BOOLEAN, DATE, DECIMAL, ENUM, FLOAT, INTEGER, STRING, UUID } = DataTypes;

export default function billing(sequelize) {
  sequelize.define('Plan', {
    ...shownAs('code', STRING, (code) => code.toUpperCase(), { primaryKey: true }),
    ...shownAs('price', DECIMAL(10, 2), Number),
    ...shownAs('cents', INTEGER, (cents) => cents / 100),
  });
  sequelize.define('Subscription', {
    ...shownAs('id', UUID, (id) => `sub_${id}`, { primaryKey: true }),
    ...shownAs('renewsAt', DATE, (date) => date.toISOString().slice(0, 4)),
    ...shownAs('trial', INTEGER, Boolean),
    ...shownAs('state', ENUM('active', 'past_due'), (state) => state.replace('_', ' ').toUpperCase()),
    planPrice: virtual(FLOAT, (row) => row.Plan?.price ?? null),
  });
  sequelize.define('Order', {
    ...idShownAs((id, order) => `${order.region}-${id}`),
    region: STRING,
    itemStatus: ENUM('none', 'some'),
    total: virtual(INTEGER, (order) => order.OrderItems.reduce((sum, item) => sum + item.quantity, 0)),
  });
  sequelize.define('OrderItem', { quantity: INTEGER, status: ENUM('open', 'sent') });
  sequelize.define(
    'Product',
    { name: STRING, active: BOOLEAN },
    { defaultScope: { where: { active: true } } },
  );
  sequelize.define(
    'Invoice',
    { id: { type: BIGINT, primaryKey: true }, amount: DECIMAL(12, 2) },
    { version: true },
  );
  sequelize.define('Coupon', { code: { type: STRING, unique: true }, percent: INTEGER });
  sequelize.define('Range', { low: INTEGER, high: INTEGER });

  return ({ Plan, Subscription, Order, OrderItem, Product, Invoice, Coupon, Organization }) => {
    Subscription.belongsTo(Plan);
    Plan.hasMany(Subscription);
    Organization.hasMany(Subscription);
    Subscription.hasMany(Invoice);
    Invoice.belongsTo(Subscription);
    Order.hasMany(OrderItem);
    OrderItem.belongsTo(Order);
    OrderItem.belongsTo(Product);
    Order.belongsTo(Coupon, { foreignKey: 'couponCode', targetKey: 'code' });
    Subscription.addScope('defaultScope', { include: [{ all: true }] }, { override: true });
    Order.addScope(
      'defaultScope',
      { include: [{ model: OrderItem, include: [{ model: Product, required: false }] }] },
      { override: true },
    );
  };
}
