import {
  type CreationOptional,
  DataTypes,
  type InferAttributes,
  type InferCreationAttributes,
  Model,
  type NonAttribute,
  type Sequelize,
} from 'sequelize';

export declare const sequelize: Sequelize;

export interface Context {
  admin: boolean;
  userId?: number;
}

export class Review extends Model<InferAttributes<Review>, InferCreationAttributes<Review>> {
  declare id: CreationOptional<number>;
  declare bookId: number;
  declare authorId: number;
  declare authorEmail: string;
  declare body: string;
  declare published: boolean;
  declare moderationNote: string | null;
  declare details: { language: string };
  declare votes?: NonAttribute<Vote[]>;
}

/** Typed by an interface, as sequelize-auto writes models. */
export class Vote extends Model<{ id: number; 'cast on': Date }> {}

export const Untyped = sequelize.define('Untyped', { name: DataTypes.STRING });

/** Compiles only when called with a value of exactly that type, which `any` is not. */
export declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: (<T>() => T extends Actual ? 1 : 2) extends <T>() => T extends Expected ? 1 : 2 ? [] : [never]
) => true;
