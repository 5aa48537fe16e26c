const { default: sqlite3 } = require('@appthreat/sqlite3');
const { Sequelize } = require('sequelize');

exports.sequelize = new Sequelize({ dialect: 'sqlite', dialectModule: sqlite3, logging: false });
