export const point = (x, y) => ({ type: 'Point', coordinates: [x, y] });

export const square = (low, high) => ({
  type: 'Polygon',
  coordinates: [
    [
      [low, low],
      [high, low],
      [high, high],
      [low, high],
      [low, low],
    ],
  ],
});

/** Each column's values in rows 1 to 3, ascending where it has an order. Row 4 holds only nulls. */
export const samples = {
  reference: ['2', '10', '11'],
  int: [-1, 0, 7],
  unsigned: [0, 5, 2_000_000_000],
  big: ['9007199254740992', '9007199254740993', '9007199254740994'],
  float: [-0.5, 0.1, 2.5],
  decimal: ['0.10', '9.99', '10.00'],
  text: ['Deep Sea', 'Sea salt', 'Tide and sea'],
  uuid: ['1', 'a', 'f'].map((digit) => `${digit.repeat(8)}-0000-4000-8000-${digit.repeat(12)}`),
  boolean: [false, true, false],
  size: ['small', 'x-large', 'medium'],
  bytes: [[0], [0, 255], [1]].map((bytes) => Buffer.from(bytes)),
  moment: ['2019-12-30T01:02:03.000Z', '2021-01-03T23:59:59.999Z', '2021-05-14T12:30:00.000Z'],
  date: ['2019-12-30', '2021-01-03', '2021-05-14'],
  time: ['01:02:03', '12:30:00', '23:59:59'],
  duration: ['PT1M30S', 'PT2H', 'P1DT12H'],
  json: [{ a: 1 }, { a: 1, b: ['x', 'y'] }, { b: ['y'], c: null }],
  list: [[1], [1, 2], [3]],
  shape: [point(1, 1), square(0, 4), square(3, 9)],
};

const equality = ([first, second, third]) => ({
  eq: [second, [2]],
  neq: [second, [1, 3]],
  in: [
    [first, third],
    [1, 3],
  ],
  notIn: [[first, third], [2]],
});

const ordered = (values) => ({
  ...equality(values),
  gt: [values[1], [3]],
  gte: [values[1], [2, 3]],
  lt: [values[1], [1]],
  lte: [values[1], [1, 2]],
});

const dateParts = {
  year: [{ eq: 2021 }, [2, 3]],
  quarter: [{ in: [2, 4] }, [1, 3]],
  month: [{ lt: 6 }, [2, 3]],
  week: [{ in: [1, 53] }, [1, 2]],
  day: [{ eq: 14 }, [3]],
  weekDay: [{ eq: 1 }, [2]],
  isoYear: [{ eq: 2020 }, [1, 2]],
  isoWeekDay: [{ eq: 1 }, [1]],
};

const timeParts = {
  hour: [{ gte: 12 }, [2, 3]],
  minute: [{ eq: 2 }, [1]],
  second: [{ in: [0, 59] }, [2, 3]],
};

/** For each column and operator: an operand, and the rows that pass. */
export const examples = {
  ...Object.fromEntries(
    ['reference', 'int', 'unsigned', 'big', 'float', 'decimal', 'uuid'].map((name) => [
      name,
      ordered(samples[name]),
    ]),
  ),
  boolean: equality(samples.boolean),
  size: equality(['small', 'X_LARGE', 'medium']),
  bytes: equality(samples.bytes.map((bytes) => bytes.toString('base64'))),
  text: {
    ...ordered(samples.text),
    contains: ['Sea', [1, 2]],
    icontains: ['SEA', [1, 2, 3]],
    startsWith: ['Sea', [2]],
    istartsWith: ['sEA', [2]],
    endsWith: ['sea', [3]],
    iendsWith: ['sea', [1, 3]],
    like: ['%S_a', [1]],
    ilike: ['%S_a', [1, 3]],
    notLike: ['%S_a', [2, 3]],
    inotLike: ['%S_a', [2]],
    regexp: [' s[a-e]+', [2, 3]],
    iregexp: ['SEA$', [1, 3]],
    notRegexp: [' s[a-e]+', [1]],
    inotRegexp: ['SEA$', [2]],
  },
  moment: { ...ordered(samples.moment), ...dateParts, ...timeParts },
  date: { ...ordered(samples.date), ...dateParts },
  time: { ...ordered(samples.time), ...timeParts },
  duration: {
    ...ordered(samples.duration),
    days: [{ eq: 1.5 }, [3]],
    hours: [{ gte: 2 }, [2, 3]],
    minutes: [{ eq: 120 }, [2]],
    seconds: [{ eq: 90 }, [1]],
  },
  json: {
    ...equality(samples.json),
    contains: [{ b: ['y'] }, [2, 3]],
    containedIn: [{ a: 1, b: ['y', 'z'], c: null }, [1, 3]],
    hasKey: ['c', [3]],
    hasKeyAll: [['a', 'b'], [2]],
    hasKeyAny: [
      ['a', 'z'],
      [1, 2],
    ],
    at: [{ path: ['b', 0], string: { eq: 'x' } }, [2]],
  },
  list: {
    ...equality(samples.list),
    contains: [[1], [1, 2]],
    containedIn: [
      [3, 1],
      [1, 3],
    ],
    overlap: [
      [2, 3],
      [2, 3],
    ],
  },
  shape: {
    ...equality(samples.shape),
    containsGeometry: [point(2, 2), [2]],
    withinGeometry: [square(-1, 5), [1, 2]],
    intersects: [
      {
        type: 'LineString',
        coordinates: [
          [3.5, -1],
          [3.5, 10],
        ],
      },
      [2, 3],
    ],
  },
};
