import { DataTypes } from 'sequelize';

export function defineOrders(sequelize) {
  const define = (name, attributes) => sequelize.define(name, attributes, { timestamps: false });
  const Order = define('Order', { label: DataTypes.STRING });
  const Line = define('Line', { position: DataTypes.INTEGER });
  const Gift = define('Gift', { note: DataTypes.STRING });
  Order.hasMany(Line, { as: 'lines', foreignKey: 'orderId' });
  Order.belongsToMany(Gift, { as: 'gifts', through: 'OrderGifts', timestamps: false });
  return { Order, Line, Gift };
}
