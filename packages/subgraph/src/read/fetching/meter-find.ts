import type { Model, Sequelize } from 'sequelize';
import { dialectOf } from '../../dialects/registry.js';
import { limitExceeded } from '../../limits.js';
import { type Interceptor, intercepted, type QueryOptions } from '../../model/sequelize/queries.js';
import { propertyOf } from '../../narrow.js';
import { supervise } from '../../sql/supervise.js';
import { rowSizeOf } from '../request/answer-size.js';
import type { Request } from '../request/request.js';

/** What one row of a find's statement costs: an instance for its model, and one for each model that it joins. */
function joinedRowSize(find: unknown): number {
  const [attributes, include] = [propertyOf(find, 'attributes'), propertyOf(find, 'include')];
  const joined = Array.isArray(include) ? include.filter((each) => !propertyOf(each, 'separate')) : [];
  const own = rowSizeOf(Array.isArray(attributes) ? attributes.length : 0, true);
  return joined.reduce((sum: number, each) => sum + joinedRowSize(each), own);
}

/**
 * Holds a `findAll` to the request's limits, as a generated statement is. `find` passes on the options that it is
 * given, which also reach the statements of `separate` includes.
 */
export async function meterFind(
  { responseState, limits }: Request,
  sequelize: Sequelize,
  find: (options: QueryOptions) => Promise<Model[]>,
): Promise<Model[]> {
  const around: Interceptor = ({ connection, options }, run) => {
    const { signal, capacity, countReceived } = responseState.supervisionOf(joinedRowSize(options));
    const timeLimit = limits.statementTime;
    return supervise(
      sequelize,
      connection,
      { signal, capacity, countReceived, timeLimit, isRepeatable: true },
      run,
    );
  };
  try {
    return await intercepted(sequelize, around, find);
  } catch (error) {
    if (dialectOf(sequelize).driver.classifyError(propertyOf(error, 'parent') ?? error) !== 'time')
      throw error;
    throw limitExceeded(limits, 'statementTime', 'A statement took too long');
  }
}
