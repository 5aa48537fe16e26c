// Models in the manner of an application that has grown for years: a publishing platform with billing.
import sqlite3 from '@appthreat/sqlite3';
import { Sequelize } from 'sequelize';
import accounts from './accounts.js';
import billing from './billing.js';
import content from './content.js';
import operations from './operations.js';

const url = process.env.PLATFORM_DATABASE_URL;
export const sequelize = new Sequelize(url, {
  logging: false,
  ...(url.startsWith('sqlite:') && { dialectModule: sqlite3 }),
});

const associators = [accounts, content, billing, operations].map((define) => define(sequelize));
for (const associate of associators) associate(sequelize.models);
