import fc from 'fast-check';
import { DataTypes } from 'sequelize';

const quoted = (...texts) => texts.map((text) => `'${text}'`);
const literals = (arbitrary) => arbitrary.map((value) => `'${value}'`);
const digits = (length) =>
  fc.integer({ min: 0, max: 10 ** length - 1 }).map((n) => String(n).padStart(length, '0'));
const between = (min, max) => fc.date({ min: new Date(min), max: new Date(max), noInvalidDate: true });

const days = between('0001-01-02', '9999-12-30').map((date) => date.toISOString().slice(0, 10));
const times = fc
  .tuple(between(0, 86_399_999), digits(3))
  .map(([date, microseconds]) => date.toISOString().slice(11, 23) + microseconds);
const timestamps = fc.tuple(days, times).map((parts) => parts.join(' '));
const decimals = fc
  .tuple(fc.integer({ min: -99_999, max: 99_999 }), digits(4))
  .map((parts) => parts.join('.'));
const hex = (length) =>
  fc.uint8Array({ minLength: length, maxLength: length }).map((bytes) => Buffer.from(bytes).toString('hex'));
const uuids = fc
  .tuple(fc.uuid(), fc.boolean())
  .map(([uuid, capitals]) => (capitals ? uuid.toUpperCase() : uuid));

/** Three in one millisecond, its neighbours, and the ends of a year and of the calendar. */
const timestampEdges = quoted(
  '2024-01-05 10:00:00.122999',
  '2024-01-05 10:00:00.123000',
  '2024-01-05 10:00:00.123456',
  '2024-01-05 10:00:00.123999',
  '2024-01-05 10:00:00.124000',
  '2023-12-31 23:59:59.999999',
  '2024-01-01 00:00:00',
  '1969-12-31 23:59:59.999500',
  '0001-06-01 12:00:00',
  '0099-06-01 12:00:00.000001',
  '9999-12-31 00:00:00.999999',
);
/** Where New York's clocks skip an hour, and where they repeat one. */
const clockChanges = quoted(
  '2024-03-10 01:59:59.999999',
  '2024-03-10 02:00:00',
  '2024-03-10 02:30:00.000001',
  '2024-03-10 02:45:00',
  '2024-03-10 03:10:00',
  '2024-03-10 04:00:00',
  '2024-11-03 01:00:00',
  '2024-11-03 01:30:00',
  '2024-11-03 02:00:00',
);
const zeroDates = quoted('0000-00-00', '2020-00-00', '2020-05-00');
const farDates = quoted('infinity', '-infinity', '0044-03-15 BC', '0001-01-01 BC', '12345-01-01');
const dayEdges = quoted('0001-01-01', '0099-12-31', '2024-02-29', '2024-03-01', '9999-12-31');
const uuidEdges = quoted(
  'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11',
  'B0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11',
  'c0EEbc99-9c0b-4ef8-bb6d-6bb9bd380a11',
);
const textEdges = quoted('', 'a', "it''s", '$1', '007', '7', 'é😀', '%_');
const bigEdges = [
  '0',
  '-1',
  '9007199254740992',
  '9007199254740993',
  '9223372036854775807',
  '-9223372036854775807',
];
const floatEdges = ['0', '1.1', '-0.1', '16777217', '1.2345678', '1.2345679', '1e-7', '3e38'];
const byteEdges = ['00', '80', 'fe', 'ff', '41', '5c'].map((byte) => byte.repeat(16));
const bytes = (dialect, text) => (dialect === 'postgres' ? `'\\x${text}'` : `x'${text}'`);

/** As applications keep a UUID in sixteen bytes. */
const hexAccessors = (show) => ({
  get() {
    const stored = this.getDataValue('value');
    return stored && show(stored.toString('hex'));
  },
  set(text) {
    this.setDataValue('value', text && Buffer.from(text.replaceAll('-', ''), 'hex'));
  },
});
const dashed = (text) => text.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/**
 * A kind of column on one dialect: its attribute in the model, its real type, and values as SQL. `key` says
 * whether it is also tried as a primary key, and `keyOnly` whether only as one. A client cannot write a
 * value back to one that is `readOnly`, since Sequelize writes it in another form.
 */
const column = (name, attribute, real, edges, traits = {}) => ({ name, attribute, real, edges, ...traits });

function everywhere(dialect) {
  const on = (types) => types[dialect] ?? types.other;
  const binary = on({ postgres: 'BYTEA', sqlite: 'BLOB', other: 'BINARY(16)' });
  const binaryColumn = (name, attribute, traits) =>
    column(
      name,
      { type: binary, ...attribute },
      binary,
      byteEdges.map((text) => bytes(dialect, text)),
      {
        key: true,
        random: hex(16).map((text) => bytes(dialect, text)),
        ...traits,
      },
    );
  const timestamp = on({ postgres: 'TIMESTAMPTZ', other: 'DATETIME(6)' });
  const text = on({
    postgres: 'VARCHAR(20)',
    sqlite: 'VARCHAR(20)',
    other: 'VARCHAR(20) CHARSET utf8mb4 COLLATE utf8mb4_bin',
  });
  const single = on({ postgres: 'REAL', other: 'FLOAT' });
  const uuid = on({ postgres: 'UUID', sqlite: 'UUID', other: 'CHAR(36) BINARY' });
  const floats = fc
    .float({ noNaN: true, min: -1e6, max: 1e6 })
    .filter((n) => Math.abs(n) > 1e-30)
    .map(String);
  return [
    column('integer', DataTypes.INTEGER, 'INTEGER', ['0', '-2147483648', '2147483647'], {
      key: true,
      random: fc.integer().map(String),
    }),
    column('bigint', DataTypes.BIGINT, 'BIGINT', bigEdges, { key: true }),
    column('bigint over an integer', DataTypes.BIGINT, 'INTEGER', ['0', '-5', '7'], { key: true }),
    column('integer over a bigint', DataTypes.INTEGER, 'BIGINT', ['0', '-5', '7'], { key: true }),
    column('decimal', DataTypes.DECIMAL(12, 4), 'DECIMAL(12, 4)', ['0', '1.5', '-0.0001'], {
      key: true,
      random: decimals,
    }),
    column('decimal that was worked out', DataTypes.DECIMAL(12, 4), 'DECIMAL(12, 4)', [
      '0.1 + 0.2',
      '0.3',
      '1.00005',
      '1.0 / 3',
    ]),
    column('decimal that is whole', DataTypes.DECIMAL(19), 'DECIMAL(19)', bigEdges, { key: true }),
    column('decimal over a float', DataTypes.DECIMAL, single, ['1.1', '0.3', '32.38', '7'], {
      random: decimals,
    }),
    column('float', DataTypes.FLOAT, single, floatEdges, { random: floats }),
    column('float over a double', DataTypes.FLOAT, 'DOUBLE PRECISION', floatEdges, { random: floats }),
    column('float over a decimal', DataTypes.FLOAT, 'DECIMAL(12, 4)', ['0', '1.1'], { random: decimals }),
    column(
      'double',
      DataTypes.DOUBLE,
      'DOUBLE PRECISION',
      [...floatEdges, '0.30000000000000004', '0.3', '1e308'],
      { random: fc.double({ noNaN: true, min: 1e-9, max: 1e9 }).map(String) },
    ),
    column('double over a float', DataTypes.DOUBLE, single, floatEdges, { random: floats }),
    column('string', DataTypes.STRING, text, textEdges, { key: true }),
    column('string over a char', DataTypes.STRING, 'CHAR(5)', quoted('a', 'bb', 'ccccc'), { key: true }),
    column('string over an integer', DataTypes.STRING, 'INTEGER', ['2', '10', '-1'], { key: true }),
    column('uuid', DataTypes.UUID, uuid, uuidEdges, { key: true, random: literals(uuids) }),
    column('boolean', DataTypes.BOOLEAN, 'BOOLEAN', ['TRUE', 'FALSE'], { key: true }),
    column('timestamp', DataTypes.DATE(6), timestamp, timestampEdges, {
      key: true,
      random: literals(timestamps),
    }),
    column('timestamp declared without digits', DataTypes.DATE, timestamp, timestampEdges, {
      key: true,
      readOnly: dialect === 'mysql',
    }),
    column(
      'timestamp declared as a string',
      on({ postgres: 'TIMESTAMPTZ', other: 'DATETIME(6)' }),
      timestamp,
      timestampEdges.slice(0, 8),
      { key: true, keyOnly: true },
    ),
    column('timestamp over a date', DataTypes.DATE, 'DATE', dayEdges.slice(1, -1), { key: true }),
    column('date', DataTypes.DATEONLY, 'DATE', dayEdges, { key: true, random: literals(days) }),
    column('date over a timestamp', DataTypes.DATEONLY, timestamp, timestampEdges),
    column('date over a timestamp', DataTypes.DATEONLY, timestamp, timestampEdges.slice(4), {
      key: true,
      keyOnly: true,
    }),
    column(
      'time',
      DataTypes.TIME,
      'TIME(6)',
      quoted('00:00:00', '09:00:00', '16:00:00', '09:00:00.000001', '23:59:59.999999', '24:00:00'),
      { key: true, random: literals(times) },
    ),
    column('enum over text', DataTypes.ENUM('z', 'a b', 'true'), text, quoted('z', 'a b', 'true'), {
      key: true,
    }),
    column('enum of numbers over an integer', DataTypes.ENUM(1800, 900), 'INTEGER', ['900', '1800'], {
      key: true,
    }),
    column(
      'json',
      DataTypes.JSON,
      'JSON',
      quoted(
        '{"a": [1, 2]}',
        '{"é": 1.5}',
        '[]',
        '"text"',
        'true',
        'null',
        '{"a\\"b": 1}'.replace('\\', on({ postgres: '\\', sqlite: '\\', other: '\\\\' })),
      ),
    ),
    column(
      'json with numbers past 2^53',
      DataTypes.JSON,
      'JSON',
      quoted(
        '{"a": 9007199254740993, "b": [null, "x", true]}',
        '{"a": 9007199254740992, "b": [null, "x", true]}',
        '{"a": 9007199254740995}',
        '[-1234567890123456789, 1]',
        '[123456789012345678901234567890]',
        '[18446744073709551615]',
        '{"a": 1e300}',
      ),
    ),
    binaryColumn('bytes'),
    binaryColumn('bytes shown as hex', hexAccessors(String), { keyOnly: true }),
    binaryColumn('bytes shown as a UUID', hexAccessors(dashed), { keyOnly: true }),
  ];
}

const onSqlite = [
  column(
    'date that holds a time',
    DataTypes.DATEONLY,
    'DATE',
    quoted('2024-01-05 10:00:00', '2024-01-06', '2024-01-07T00:00:00.000Z'),
    { key: true, keyOnly: true },
  ),
  column('boolean of other programs', DataTypes.BOOLEAN, 'BOOLEAN', [
    '0',
    '1',
    '2',
    '-1',
    ...quoted('t', 'f', 'true', 'False'),
  ]),
  column('boolean over text', DataTypes.BOOLEAN, 'TEXT', quoted('0', '1', 'Y', 'N')),
  column('bigint over text', DataTypes.BIGINT, 'TEXT', quoted('9', '10', '9007199254740993')),
  column(
    'timestamp in many forms',
    DataTypes.DATE,
    'DATETIME',
    [
      ...quoted(
        '2024-01-05T10:00:00Z',
        '2024-01-05 10:00:01.000 +00:00',
        '2024-01-05T12:00:02.5+02:00',
        '2024-01-05 09:00:03.123456 -01:00',
        '2024-01-05 10:01',
        '2024-01-06',
      ),
      '1704448804123',
    ],
    { key: true },
  ),
  column('timestamp in many forms that tie', DataTypes.DATE, 'DATETIME', [
    ...quoted(
      '2024-01-05T10:00:00Z',
      '2024-01-05 10:00:00',
      '2024-01-05 11:00:00.000 +01:00',
      '2024-01-05T09:00:00Z',
    ),
    ...['1704448800000', '1704448800000.0', '999999999999', '0', '-86400000'],
  ]),
  column(
    'timestamp spelt twice',
    DataTypes.DATE,
    'DATETIME',
    quoted('2024-01-05T10:00:00Z', '2024-01-05 11:00:00.000 +01:00'),
  ),
  column(
    'time in many forms',
    DataTypes.TIME,
    'TIME',
    quoted('09:00', '09:00:00', '09:00:00.50', '09:00:00.5'),
  ),
  column('uuid in both cases', DataTypes.UUID, 'UUID', [
    uuidEdges[0],
    uuidEdges[0].toUpperCase(),
    uuidEdges[1],
  ]),
];

const onMysql = [
  column('boolean over a tinyint', DataTypes.BOOLEAN, 'TINYINT(1)', ['0', '1', '2', '-1', '48']),
  column('boolean over a bit', DataTypes.BOOLEAN, 'BIT(1)', ['0', '1']),
  column('boolean over a byte', DataTypes.BOOLEAN, 'BINARY(1)', ["x'00'", "x'01'"], { readOnly: true }),
  column('boolean over a char', DataTypes.BOOLEAN, 'CHAR(1)', quoted('0', '1', 'Y', 'N')),
  column('boolean over an enum of digits', DataTypes.BOOLEAN, "ENUM('0', '1')", quoted('0', '1'), {
    readOnly: true,
  }),
  column(
    'boolean over an enum of words',
    DataTypes.BOOLEAN,
    "ENUM('true', 'false')",
    quoted('true', 'false'),
    { readOnly: true },
  ),
  column('unsigned', DataTypes.INTEGER.UNSIGNED, 'INTEGER UNSIGNED', ['0', '4294967295'], { key: true }),
  column(
    'unsigned bigint',
    DataTypes.BIGINT.UNSIGNED,
    'BIGINT UNSIGNED',
    ['0', '18446744073709551615', '18446744073709551614'],
    { key: true },
  ),
  column('bigint with zeros', DataTypes.BIGINT, 'BIGINT(8) ZEROFILL', ['0', '7'], { key: true }),
  column(
    'decimal of 65 digits',
    DataTypes.DECIMAL(65),
    'DECIMAL(65)',
    ['1', '9'.repeat(64), `${'9'.repeat(63)}8`],
    { key: true },
  ),
  column('year', 'YEAR', 'YEAR', ['0', '1901', '1999', '2000', '2024', '2155'], { key: true }),
  column('integer over a year', DataTypes.INTEGER, 'YEAR', ['1901', '1999', '2000', '2024'], { key: true }),
  column('timestamp over a year', DataTypes.DATE, 'YEAR', ['0', '1999', '2000', '2024'], { readOnly: true }),
  column('timestamp with zero dates', DataTypes.DATE(6), 'DATETIME(6)', [...zeroDates, ...timestampEdges]),
  column('timestamp with zero dates, never null', DataTypes.DATE, 'DATETIME NOT NULL', [
    ...zeroDates,
    ...dayEdges.slice(1, -1),
  ]),
  column('date with zero dates', DataTypes.DATEONLY, 'DATE', [...zeroDates, ...dayEdges]),
  column(
    'time as a length',
    DataTypes.TIME,
    'TIME',
    quoted('-838:59:59', '-01:00:00', '25:00:00', '838:59:59'),
    { key: true },
  ),
  column('enum', DataTypes.ENUM('z', 'a b'), "ENUM('z', 'a b')", quoted('z', 'a b'), { key: true }),
  column('enum of numbers', DataTypes.ENUM(2, 1), "ENUM('2', '1')", quoted('2', '1'), { key: true }),
  column('string over an enum', DataTypes.STRING, "ENUM('z', 'm', 'a')", quoted('z', 'm', 'a'), {
    key: true,
  }),
  column('string over a set', DataTypes.STRING, "SET('z', 'm', 'a')", quoted('', 'z', 'm', 'z,a', 'a')),
  column('uuid in both cases', DataTypes.UUID, 'CHAR(36) BINARY', [
    uuidEdges[0],
    uuidEdges[0].toUpperCase(),
    uuidEdges[1],
  ]),
  column('geometry', DataTypes.GEOMETRY, 'GEOMETRY', ['POINT(1.5, 2)', 'POINT(0.1, -3)']),
];

/** Sequelize writes `true`, which of these columns only text can hold. */
const writtenAsDigit = () => ({
  type: DataTypes.BOOLEAN,
  set(value) {
    this.setDataValue('value', value === null ? null : Number(value));
  },
});

const onPostgres = [
  ...[
    ['SMALLINT', ['0', '1', '2', '-1', '10']],
    ['NUMERIC(3, 2)', ['0', '1', '0.01']],
    ['CHAR(3)', quoted('0', '1', 'Y', 'N', '')],
    ['TEXT', quoted('0', '1', 'true', 'False', 'off', 'yes', '')],
    ['BIT(1)', quoted('0', '1')],
  ].map(([real, edges]) =>
    column(`boolean over ${real}`, real === 'TEXT' ? DataTypes.BOOLEAN : writtenAsDigit(), real, edges),
  ),
  column(
    'decimal that is no number',
    DataTypes.DECIMAL,
    'NUMERIC',
    quoted('NaN', 'Infinity', '-Infinity', '1.50', '1e40'),
    { key: true },
  ),
  column('timestamp without a zone', DataTypes.DATE, 'TIMESTAMP', timestampEdges, { key: true }),
  column(
    'timestamp that is far off',
    DataTypes.DATE,
    'TIMESTAMPTZ',
    [...farDates, ...dayEdges.slice(1, -1)],
    { key: true },
  ),
  column('date that is infinite', DataTypes.DATEONLY, 'DATE', [...farDates.slice(0, 2), ...dayEdges], {
    key: true,
  }),
  column('date that is far off', DataTypes.DATEONLY, 'DATE', farDates, { key: true }),
  column('date that is far off, declared as a string', 'DATE', 'DATE', farDates.slice(2), { key: true }),
  column('string over a uuid', DataTypes.STRING, 'UUID', uuidEdges, { key: true }),
  column('uuid over text', DataTypes.UUID, 'VARCHAR(36)', uuidEdges, { key: true }),
  column('uuid in both cases', DataTypes.UUID, 'CHAR(36)', [
    uuidEdges[0],
    uuidEdges[0].toUpperCase(),
    uuidEdges[1],
  ]),
  column('enum', DataTypes.ENUM('z', 'a b'), 'mood', quoted('z', 'a b'), { key: true }),
  column('string over an enum', DataTypes.STRING, 'mood', quoted('z', 'a b'), { key: true }),
  column(
    'interval',
    'INTERVAL',
    'INTERVAL',
    quoted('0', '1 day 2 hours', '-1 day 0.000001 seconds', '1 year -2 mons', '-00:00:01.5'),
  ),
  column('address', DataTypes.INET, 'INET', quoted('192.0.2.1', '192.0.2.1/24', '2001:db8::1'), {
    key: true,
  }),
  column('hardware address', DataTypes.MACADDR, 'MACADDR', quoted('08:00:2B:01:02:03', '00:00:00:00:00:00'), {
    key: true,
  }),
  column('money', 'MONEY', 'MONEY', quoted('0', '-1234.5')),
  column(
    'list of text',
    DataTypes.ARRAY(DataTypes.TEXT),
    'TEXT[]',
    quoted('{}', '{"a,b",NULL}', '{"NULL",""}'),
  ),
  column(
    'list of decimals',
    DataTypes.ARRAY(DataTypes.DECIMAL),
    'NUMERIC[]',
    quoted('{0.1234567890123456789}', '{1,2}'),
  ),
  column(
    'list of timestamps',
    DataTypes.ARRAY(DataTypes.DATE),
    'TIMESTAMPTZ[]',
    quoted('{}', '{"2024-01-05 10:00:00.123456"}'),
  ),
  column(
    'list of infinite timestamps',
    DataTypes.ARRAY(DataTypes.DATE),
    'TIMESTAMPTZ[]',
    quoted('{infinity}', '{-infinity,NULL}'),
    { readOnly: true },
  ),
  column(
    'range of integers',
    DataTypes.RANGE(DataTypes.INTEGER),
    'INT4RANGE',
    quoted('empty', '[1,5)', '(,3]'),
  ),
  column(
    'range of timestamps',
    DataTypes.RANGE(DataTypes.DATE),
    'TSTZRANGE',
    quoted(
      'empty',
      '[2024-01-05 10:00:00.123,)',
      '[2024-01-05 10:00:00.123456,2025-01-01]',
      '[2024-01-05,infinity)',
    ),
  ),
];

export const columnsOn = (dialect) => [
  ...everywhere(dialect),
  ...({ sqlite: onSqlite, postgres: onPostgres }[dialect] ?? onMysql),
];

/** For a database whose zone is New York's. */
export function atClockChanges(dialect) {
  const real = dialect === 'postgres' ? 'TIMESTAMP' : 'DATETIME(6)';
  const twins = quoted('2024-03-10 02:30:00', '2024-03-10 03:10:00', '2024-03-10 03:30:00');
  return [
    column('timestamp at a change of clocks', DataTypes.DATE(6), real, clockChanges, { key: true }),
    column(
      'timestamp that the clocks skipped, beside the one that it is read as',
      DataTypes.DATE(6),
      real,
      twins,
    ),
  ];
}
