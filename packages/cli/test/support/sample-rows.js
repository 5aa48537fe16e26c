const ROWS = 6;

/** A value of a column's type, which differs from row to row. */
function sample({ type, fieldName }, row) {
  const byType = {
    INTEGER: row,
    BIGINT: row,
    DECIMAL: row + 0.25,
    BOOLEAN: row % 3 !== 0,
    UUID: `0000000${row}-0000-4000-8000-00000000000a`,
    DATE: new Date(Date.UTC(2020 + row, 1, 2)),
    DATEONLY: `200${row}-03-04`,
    ENUM: type.values?.[row % type.values.length],
    JSON: { row },
  };
  if (typeof type === 'string') return `::${row}:1`;
  return byType[type.key] ?? `${fieldName.toLowerCase()}-${row}`;
}

/** Fills every table with sample rows. Foreign keys are uneven, some are null, and one row is soft-deleted. */
export async function fillWithSamples(sequelize) {
  await sequelize.sync();
  const models = sequelize.modelManager.getModelsTopoSortedByForeignKey().toReversed();
  for (const model of models) {
    const columns = Object.values(model.getAttributes()).filter(({ type }) => type.key !== 'VIRTUAL');
    const value = (column, row) => {
      const { references, primaryKey, unique, fieldName, field } = column;
      if (fieldName === 'deletedAt' && row !== 2) return null;
      const isForeign = !primaryKey && !unique && (references || /.Id$/.test(fieldName));
      if (isForeign && row === 5 && column.allowNull !== false) return null;
      const target = references && models.find(({ tableName }) => tableName === references.model);
      const like = target ? target.getAttributes()[references.key] : column;
      return sample(like, isForeign ? Math.ceil((row + (field.length % 2)) / 2) : row);
    };
    const rows = Array.from({ length: ROWS }, (_, index) =>
      Object.fromEntries(columns.map((column) => [column.field, value(column, index + 1)])),
    );
    const types = Object.fromEntries(columns.map((column) => [column.field, column]));
    await sequelize.getQueryInterface().bulkInsert(model.getTableName(), rows, {}, types);
  }
}
