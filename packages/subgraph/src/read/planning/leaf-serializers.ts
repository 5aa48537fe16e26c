import {
  type GraphQLOutputType,
  getNamedType,
  getNullableType,
  isLeafType,
  isListType,
  isNonNullType,
} from 'graphql';
import { RequestError } from '../../errors.js';
import type { ValueType } from '../../model/descriptions/description.js';
import { formatDecimal } from '../../model/descriptions/stored-values.js';
import { isThenable } from '../../narrow.js';
import type { Engine } from '../engine.js';
import type { ResponseState } from '../request/response-state.js';

/** Serialises a scalar or enum value. One that it cannot serialise is left for graphql-js. */
export type LeafSerializer = (value: unknown, responseState: ResponseState) => unknown;

const deferred: LeafSerializer = (value, responseState) => responseState.defer(value ?? null);

function serialiser(type: GraphQLOutputType, missing?: () => Error): LeafSerializer {
  const inner = getNullableType(type);
  const item = isListType(inner) ? serialiser(inner.ofType) : undefined;
  const required = isNonNullType(type);
  return (value, responseState) => {
    if (value === null || value === undefined)
      return required ? responseState.defer(missing?.() ?? null) : null;
    if (item)
      return Array.isArray(value)
        ? value.map((each) => item(each, responseState))
        : responseState.defer(value);
    if (value instanceof Error || isThenable(value)) return responseState.defer(value);
    try {
      return (isLeafType(inner) ? inner.serialize(value) : undefined) ?? responseState.defer(value);
    } catch {
      return responseState.defer(value);
    }
  };
}

/** The usual values of the usual types, which make up most of any answer. */
const shortcuts: Readonly<Record<string, (otherwise: LeafSerializer) => LeafSerializer>> = {
  String: (otherwise) => (value, responseState) =>
    typeof value === 'string' ? value : otherwise(value, responseState),
  ID: (otherwise) => (value, responseState) => {
    if (typeof value === 'string') return value;
    return Number.isInteger(value) ? `${value}` : otherwise(value, responseState);
  },
  Int: (otherwise) => (value, responseState) =>
    typeof value === 'number' && (value | 0) === value ? value : otherwise(value, responseState),
};

/** A schema promises a value where the model says `allowNull: false`, and a zero date breaks that promise. */
export function zeroDateError(coordinate: string, attribute: string): Error {
  const fault = `${coordinate} cannot be null, but this row holds null or a zero date such as 0000-00-00.`;
  const remedy = `Correct the row, or set fields.${attribute}.nullable to show it as null.`;
  return new RequestError('INTERNAL_SERVER_ERROR', `${fault} ${remedy}`);
}

/** `missing` gives the error for a null in a non-null place, where more can be said than graphql-js would. */
export function leafSerializerOf(
  engine: Engine,
  type: GraphQLOutputType,
  stored?: ValueType,
  missing?: () => Error,
): LeafSerializer {
  const { name } = getNamedType(type);
  if (!engine.idempotent.has(name)) return deferred;
  const general = serialiser(type, missing);
  // SQLite gives a decimal as a number, which has lost its trailing zeros.
  if (stored?.kind === 'decimal' && name === 'Decimal')
    return (value, responseState) => general(formatDecimal(value, stored.scale), responseState);
  // MariaDB's driver gives a SET as a list.
  const joined: LeafSerializer = (value, responseState) =>
    general(Array.isArray(value) ? value.join() : value, responseState);
  return shortcuts[String(getNullableType(type))]?.(stored?.kind === 'text' ? joined : general) ?? general;
}
