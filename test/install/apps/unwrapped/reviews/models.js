const { default: sqlite3 } = require('@appthreat/sqlite3');
const { DataTypes, Sequelize } = require('sequelize');

const storage = `${__dirname}/data.sqlite`;
const sequelize = new Sequelize({ dialect: 'sqlite', dialectModule: sqlite3, storage, logging: false });

module.exports = {
  sequelize,
  Review: sequelize.define('Review', { bookId: DataTypes.INTEGER, rating: DataTypes.INTEGER }),
};
