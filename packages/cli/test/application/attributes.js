import { DataTypes } from 'sequelize';

/** An attribute whose getter changes any value that is there. */
export const shownAs = (name, type, show, rest) => ({
  [name]: {
    type,
    ...rest,
    get() {
      const stored = this.getDataValue(name);
      return stored === null || stored === undefined ? stored : show(stored, this);
    },
  },
});

export const idShownAs = (show) =>
  shownAs('id', DataTypes.INTEGER, show, { primaryKey: true, autoIncrement: true });

export const virtual = (type, read, needs) => ({
  type: new DataTypes.VIRTUAL(type, needs),
  get() {
    return read(this);
  },
});

/** An afterFind hook for whatever `findAll` or `findOne` found. */
export const eachFound = (change) => async (found) => {
  for (const row of [found ?? []].flat()) await change(row);
};
