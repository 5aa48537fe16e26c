import type { FindOptions } from 'sequelize';
import type { AuthOptions } from '../options/auth-directives.js';
import type {
  CommonFieldOptions,
  ComputedOptions,
  EntityOptions,
  Families,
  Rule,
} from '../options/entity-options.js';
import type { AnyModel } from '../sequelize/internals.js';

export type ValueKind =
  | 'integer'
  | 'bigint'
  | 'decimal'
  | 'float'
  | 'text'
  | 'uuid'
  | 'boolean'
  | 'datetime'
  | 'date'
  | 'time'
  | 'interval'
  | 'enum'
  | 'json'
  | 'array'
  | 'binary'
  | 'range'
  | 'hstore'
  | 'network'
  | 'geometry'
  | 'custom';

/** How a value is stored, and the GraphQL type that shows it unless told otherwise. */
export interface ValueType {
  readonly kind: ValueKind;
  /** The GraphQL type without its outer `!`. Undefined for a column type that has no mapping. */
  readonly graphql: string | undefined;
  readonly unsigned?: boolean;
  /** A decimal's digits after the point. */
  readonly scale?: number | undefined;
  /** A float that may be stored in four bytes. */
  readonly single?: boolean;
  /** A timestamp that is a key, and so is shown and compared to the microsecond. */
  readonly precise?: boolean;
  /** MySQL's YEAR. */
  readonly year?: boolean;
  /** An enum's stored values by GraphQL name, in declared order. */
  readonly values?: ReadonlyMap<string, string>;
  /** Of an array, or of a range of timestamps. */
  readonly element?: ValueType;
  /** A geometry's reference system, if the model declares one. */
  readonly srid?: number | undefined;
  /** A geometry on the globe rather than in the plane. */
  readonly geography?: boolean;
}

export interface Column {
  readonly attribute: string;
  /** Its name in the database. */
  readonly name: string;
  readonly type: ValueType;
  readonly nullable: boolean;
  /** Set for a field that is computed in SQL. */
  readonly expression?: ComputedOptions['sql'];
  /** Undoes a getter, for a key that clients see in another form. */
  readonly parse?: ((value: string) => unknown) | undefined;
}

/** A model as a source of rows, whether or not it is exposed. */
export interface Table {
  readonly model: AnyModel;
  /** The GraphQL type's name, or the model's if it has none. */
  readonly name: string;
  readonly columns: ReadonlyMap<string, Column>;
  /** What `findAll` would select. */
  readonly selected: readonly Column[];
  /** Tells rows apart: the primary key, or the first key of a model that has none. */
  readonly identity: readonly Column[];
  readonly options: EntityOptions;
}

/** One step of a relation: from columns of the row before it to rows of `table`. */
export interface JoinStep {
  readonly table: Table;
  readonly from: readonly Column[];
  /** The table of each `from` column, where a relation leads from stored rows. */
  readonly sources?: readonly (Table | undefined)[];
  readonly to: readonly Column[];
  /** The association's own scopes on `table`. */
  readonly scopes: readonly FindOptions[];
  /** The step is only taken from rows whose discriminator has this value. */
  readonly when?: { readonly column: Column; readonly value: string } | undefined;
}

export interface Relation {
  readonly name: string;
  readonly source: Entity;
  readonly target: StoredEntity;
  readonly joinPath: readonly [JoinStep, ...JoinStep[]];
  readonly many: boolean;
  /** The database holds at most one target for a source. */
  readonly unique: boolean;
  /** The alias of the Sequelize association that this is, if it is exactly one. */
  readonly association: string | undefined;
  /** The link rows of a many-to-many. */
  readonly through: StoredEntity | undefined;
  readonly filterable: boolean;
  readonly sortable: boolean;
  readonly fieldRules: readonly Rule[];
}

interface FieldBase {
  readonly name: string;
  /** What options call it: an attribute, an alias or a key of `computed`. */
  readonly origin: string;
  readonly options: CommonFieldOptions & { readonly requires?: string };
  /** Rules that must all let a caller read it. */
  readonly fieldRules: readonly Rule[];
}

/** The columns that some code reads, and whether it must be given a model instance. */
export interface Needs {
  readonly columns: readonly Column[] | 'all';
  readonly instance: boolean;
}

/** An attribute, or an expression in SQL. */
export interface ValueField extends FieldBase {
  readonly kind: 'value';
  readonly type: string;
  readonly valueType: ValueType;
  /** Undefined for a virtual. */
  readonly column: Column | undefined;
  /** Set when it is read through `instance.get`. */
  readonly getter: Needs | undefined;
  readonly filterable: boolean;
  readonly sortable: boolean;
}

export interface ComputedField extends FieldBase {
  readonly kind: 'computed';
  readonly type: string;
  readonly args: Readonly<Record<string, string>>;
  readonly needs: Needs;
  readonly resolve: NonNullable<ComputedOptions['resolve']>;
}

export type Family = keyof Families;

export interface RelationField extends FieldBase {
  readonly kind: 'relation';
  readonly family: Family;
  readonly relation: Relation;
  readonly nullable: boolean;
}

/** Points at an entity of another subgraph. `columns` line up with the parts of `key`. */
export interface ReferenceField extends FieldBase {
  readonly kind: 'reference';
  readonly target: Entity;
  readonly key: Key;
  readonly columns: readonly Column[];
  readonly nullable: boolean;
}

export interface UnionField extends FieldBase {
  readonly kind: 'union';
  readonly type: string;
  readonly members: readonly Relation[];
}

/** Owned by another subgraph; its value can only come from a representation. */
export interface ExternalField extends FieldBase {
  readonly kind: 'external';
  readonly type: string;
}

export type Field = ValueField | ComputedField | RelationField | ReferenceField | UnionField | ExternalField;

export interface KeyPart {
  /** Where the value is in a representation. */
  readonly path: readonly string[];
  readonly column: Column;
  /** The argument that takes it, and that argument's type without the `!`. */
  readonly argument: string;
  readonly type: string;
}

export interface Key {
  /** As `@key(fields:)` spells it. */
  readonly fields: string;
  readonly parts: readonly KeyPart[];
  readonly resolvable: boolean;
}

export interface Subtypes {
  readonly column: Column;
  /** Type names by stored value. */
  readonly names: ReadonlyMap<string, string>;
  /** For a field that not every type has, by its origin: the types that have it. */
  readonly owners: ReadonlyMap<string, readonly string[]>;
}

/** A generated GraphQL type. Without a table it is a stub: the keys of another subgraph's entity. */
export interface Entity {
  readonly name: string;
  /** What error messages call it: the model's name. */
  readonly label: string;
  readonly table: Table | undefined;
  readonly options: EntityOptions;
  readonly fields: ReadonlyMap<string, Field>;
  readonly relations: ReadonlyMap<string, Relation>;
  readonly keys: readonly Key[];
  readonly families: Required<Families>;
  readonly subtypes: Subtypes | undefined;
}

/** An entity while it is being described. */
export interface DraftEntity extends Entity {
  readonly fields: Map<string, Field>;
  readonly relations: Map<string, Relation>;
  readonly keys: Key[];
}

export interface StoredEntity extends Entity {
  readonly table: Table;
}

export type StoredDraft = DraftEntity & StoredEntity;

/** A value field that has a column, and so can be compared in SQL. */
export type ColumnField = ValueField & { readonly column: Column };

export function isStored<E extends Entity>(entity: E): entity is E & StoredEntity {
  return entity.table !== undefined;
}

export const isColumnField = (field: Field | undefined): field is ColumnField =>
  field?.kind === 'value' && field.column !== undefined;

export const columnFields = (entity: Entity): ColumnField[] =>
  [...entity.fields.values()].filter(isColumnField);

/** For an entity that cannot be a stub here, such as one whose rows are being read. */
export function expectStored(entity: Entity): StoredEntity {
  if (!isStored(entity)) throw new TypeError(`${entity.name} has no table in this subgraph.`);
  return entity;
}

export function fieldOfColumn(entity: Entity, column: Column): ColumnField | undefined {
  return columnFields(entity).find((field) => field.column === column);
}

/** The field rules on some columns. Following a column reveals it, so whatever does takes these on. */
export function fieldRulesOn(table: Table | undefined, columns: readonly Column[]): Rule[] {
  const rules = table?.options.access?.fields;
  return rules ? columns.flatMap((column) => rules[column.attribute] ?? []) : [];
}

/** The object types that show an entity's rows. */
export function concreteTypes(entity: Entity): string[] {
  return entity.subtypes ? [...new Set(entity.subtypes.names.values())] : [entity.name];
}

/** The access directives on some columns, which a field that follows them takes on. */
export const authOptionsOn = (table: Table | undefined, columns: readonly Column[]): AuthOptions[] =>
  columns.flatMap(({ attribute }) => table?.options.fields?.[attribute] ?? []);
