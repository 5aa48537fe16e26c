// @ts-expect-error: the driver's types leave out its default export
import sqlite3 from '@appthreat/sqlite3';
import { Sequelize } from 'sequelize';

export const sequelize = new Sequelize({ dialect: 'sqlite', dialectModule: sqlite3, logging: false });
