import {
  type FieldNode,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  getNamedType,
  isLeafType,
} from 'graphql';
import { defined } from '../../defined.js';
import { fromUserCode } from '../../errors.js';
import {
  type ComputedField,
  concreteTypes,
  type Entity,
  type Field,
  type Needs,
  type ValueField,
} from '../../model/descriptions/description.js';
import { isTemporal } from '../../model/descriptions/value-types.js';
import { Projection } from '../fetching/projection.js';
import type { Request } from '../request/request.js';
import { userValuesOf } from '../request/user-values.js';
import { argumentsOf } from './arguments.js';
import { type LeafSerializer, leafSerializerOf, zeroDateError } from './leaf-serializers.js';
import { parentOf } from './parents.js';
import { type FieldContext, planReference, planRelation, planUnion } from './plan-relations.js';
import { type Planner, type SelectedField, sameNodes } from './planner.js';
import { type Getter, getterOf, type Property, resultBuilder } from './result-builder.js';
import type { BatchedField, FieldRead, SelectionPlan } from './selection-plan.js';

type FieldPlan = Property | FieldRead;

const everything: Needs = { columns: 'all', instance: true };
const noNeeds: Needs = { columns: [], instance: false };

/** A computed field is worked out as its row is read, unless it is an object or takes `info`. */
export function isResolvedLater({ resolve }: ComputedField, type: GraphQLOutputType): boolean {
  return resolve.length > 3 || !isLeafType(getNamedType(type));
}

/**
 * Promises wait here until the reads are done, and one that rejected meanwhile would end the process. What they
 * give is counted then, `weight` times.
 */
function withoutRejections(value: unknown, request: Request, weight: number): unknown {
  if (Array.isArray(value)) return value.map((each) => withoutRejections(each, request, weight));
  if (!(value instanceof Promise)) return value;
  const values = userValuesOf(request.responseState);
  const settle = (given: unknown) => {
    const settled = withoutRejections(given, request, weight);
    values.count(0, settled, weight);
    return values.refusal ?? settled;
  };
  return values.pending(value, settle, (error) => fromUserCode(error, request.engine.mapError));
}

/** Calls a user's function, which `source` stands for. Its error, now or later, stays in its own field. */
function userValue(source: object, get: Getter, leaf: LeafSerializer): Property {
  return {
    get(loadedRow, request) {
      try {
        const values = userValuesOf(request.responseState);
        const given = values.call(source, () => get(loadedRow, request));
        const value = withoutRejections(given, request, loadedRow.weight);
        if (value instanceof Promise) return request.responseState.defer(value);
        values.countInRow(loadedRow, value);
        return leaf(value, request.responseState);
      } catch (error) {
        return request.responseState.defer(fromUserCode(error, request.engine.mapError));
      }
    },
  };
}

class SelectionBuilder {
  readonly batchedFields: BatchedField[] = [];
  showsExtras = false;
  readonly #planner: Planner;
  readonly #entity: Entity;
  readonly #projection: Projection;

  constructor(planner: Planner, entity: Entity, projection: Projection) {
    this.#planner = planner;
    this.#entity = entity;
    this.#projection = projection;
  }

  #parent(needs: Needs) {
    this.showsExtras = true;
    return parentOf(this.#entity, this.#projection, needs);
  }

  /** Leaves the row in the field's place, for the resolver that graphql-js will call. */
  #later(needs: Needs): Property {
    const parent = this.#parent(needs);
    return { get: (loadedRow, { responseState }) => responseState.deferParent(parent(loadedRow)) };
  }

  #value(field: ValueField, type: GraphQLOutputType): Property {
    const { name, origin, column, getter, valueType } = field;
    const mayBeZero = column && !column.expression && isTemporal(valueType);
    const missing = mayBeZero ? () => zeroDateError(`${this.#entity.name}.${name}`, origin) : undefined;
    const leaf = leafSerializerOf(this.#planner.engine, type, valueType, missing);
    if (!getter) return { cell: this.#projection.add(defined(column)), leaf };
    this.#projection.need(getter);
    const cell = column && this.#projection.add(column);
    // A contributing model has no instance for a row that it lacks.
    return userValue(
      field,
      ({ instance, values }) => {
        if (!instance) return cell === undefined ? undefined : values[cell];
        const shown = instance.get(origin);
        // A driver's options may have made text of a date, which we have in the field's own type.
        const isUntouched =
          cell !== undefined && Object(shown) !== shown && shown === instance.getDataValue(origin);
        return isUntouched ? values[cell] : shown;
      },
      leaf,
    );
  }

  #computed(field: ComputedField, selected: SelectedField, type: GraphQLOutputType): Property {
    if (isResolvedLater(field, type)) return this.#later(field.needs);
    const parent = this.#parent(field.needs);
    const noInfo = undefined as unknown as GraphQLResolveInfo;
    const get: Getter = (loadedRow, request) =>
      field.resolve(parent(loadedRow), { ...argumentsOf(selected, request) }, request.context, noInfo);
    return userValue(field, get, leafSerializerOf(this.#planner.engine, type));
  }

  #plan(
    field: Field | undefined,
    selected: SelectedField,
    type: GraphQLOutputType,
    isGated: boolean,
  ): FieldPlan {
    const fieldContext: FieldContext = { planSelection, planner: this.#planner, selected, isGated };
    switch (field?.kind) {
      case 'value':
        return this.#value(field, type);
      case 'computed':
        return this.#computed(field, selected, type);
      case 'relation':
        return planRelation(fieldContext, field.family, field.relation, this.#projection);
      case 'union':
        return planUnion(fieldContext, field, this.#projection);
      case 'reference':
        return planReference(fieldContext, field, this.#projection);
      default:
        return this.#later(field ? noNeeds : everything);
    }
  }

  /** Reads a field only for a caller who meets its directives, and only on rows that its rules allow. */
  #gated(plan: FieldPlan, coordinate: string, fieldRules: Field['fieldRules']): FieldRead {
    const cells = fieldRules.map((fieldRule) => this.#projection.add(fieldRule));
    const get = typeof plan === 'function' ? undefined : getterOf(plan);
    return async (request, loadedRows) => {
      await request.access.require(coordinate);
      const allowed = loadedRows.filter((loadedRow) =>
        cells.every((cell) => Number(loadedRow.cells[cell]) === 1),
      );
      const values =
        typeof plan === 'function'
          ? await plan(request, allowed)
          : allowed.map((loadedRow) =>
              request.responseState.counted(get?.(loadedRow, request), loadedRow.weight),
            );
      let next = 0;
      return loadedRows.map((loadedRow) => (loadedRow === allowed[next] ? values[next++] : null));
    };
  }

  property(typeName: string, selected: SelectedField): Property {
    const { name, definition, nodes } = selected;
    if (!definition) return { constant: typeName };
    const { handWritten, authDirectives } = this.#planner.engine;
    const coordinate = `${typeName}.${name}`;
    const field = this.#entity.fields.get(name);
    const gated = Boolean(field?.fieldRules.length) || authDirectives.has(coordinate);
    const generated = !handWritten.has(coordinate);

    // Subtypes that select the same relation in the same way read it together.
    const shared =
      generated &&
      !gated &&
      this.batchedFields.find((batchedField) => sameNodes(batchedField.selected.nodes, nodes));
    if (shared) {
      shared.types.add(typeName);
      return { constant: null };
    }
    const plan = this.#plan(generated ? field : undefined, selected, definition.type, gated);
    const read = gated ? this.#gated(plan, coordinate, field?.fieldRules ?? []) : plan;
    if (typeof read !== 'function') return read;
    this.batchedFields.push({ selected, types: new Set([typeName]), read });
    return { constant: null };
  }
}

/** Plans what some field nodes select of an entity. Several selections of the same rows share a projection. */
export function planSelection(
  planner: Planner,
  entity: Entity,
  nodes: readonly FieldNode[],
  projection = new Projection(entity.table),
): SelectionPlan {
  const builder = new SelectionBuilder(planner, entity, projection);
  if (entity.subtypes) projection.add(entity.subtypes.column);
  const builders = concreteTypes(entity).map((type) => {
    const properties = planner
      .select(type, nodes)
      .map((selected) => [selected.key, builder.property(type, selected)] as const);
    return [type, resultBuilder(new Map(properties))] as const;
  });
  return {
    entity,
    projection,
    builders: new Map(builders),
    batchedFields: builder.batchedFields,
    showsExtras: builder.showsExtras,
  };
}
