import { type GraphQLField, getNullableType, isLeafType, isListType, isNonNullType } from 'graphql';
import { isThenable } from '../narrow.js';
import type { Engine } from '../read/engine.js';
import type { ResponseState } from '../read/request/response-state.js';
import { requestOf } from '../read/request/running-requests.js';
import { HASH_TABLE_SIZE, PENDING_SIZE, userValuesOf } from '../read/request/user-values.js';

const same = (value: unknown) => value;

/** A list as promises. Those take many times the memory of their items, so long lists take turns. */
function asPromises(list: readonly unknown[], responseState: ResponseState): unknown {
  const values = userValuesOf(responseState);
  const promises = values.paced(list.length, () => {
    // They must fit now, but will soon be gone.
    values.count(list.length * PENDING_SIZE);
    values.count(-list.length * PENDING_SIZE);
    return values.refusal ?? list.map((item) => Promise.resolve(item));
  });
  return isThenable(promises) ? values.pending(promises, same, same) : promises;
}

/**
 * When a non-null item fails at once, graphql-js 16 abandons the items before it that are still
 * pending, and their rejections end the process. It awaits them all if every item is a promise.
 * `isGenerated` says that the field's value is a result that the library has built.
 */
export function awaitEveryItem(
  engine: Engine,
  field: GraphQLField<unknown, unknown>,
  isGenerated: boolean,
): void {
  const [type, resolve] = [getNullableType(field.type), field.resolve];
  if (!resolve || !isListType(type) || !isNonNullType(type.ofType)) return;
  const isLeaf = isLeafType(type.ofType.ofType);
  field.resolve = (parent, args, context, info) => {
    const promised = (list: unknown) => {
      if (!Array.isArray(list) || list.length === 0 || (isLeaf && !list.some(isThenable))) return list;
      const { responseState } = requestOf(engine, context, info);
      if (!isGenerated) return asPromises(list, responseState);
      const values = userValuesOf(responseState);
      values.count(list.length * HASH_TABLE_SIZE);
      // Nothing in finished results can fail, or be pending.
      return values.refusal ?? (responseState.unfinished ? asPromises(list, responseState) : list);
    };
    const value = resolve(parent, args, context, info);
    return isThenable(value) ? value.then(promised) : promised(value);
  };
}
