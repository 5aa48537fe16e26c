import type { Model } from 'sequelize';
import { defined } from '../defined.js';
import type { InputPath } from '../errors.js';
import type { Sql } from '../fragment.js';
import { getOrCreate } from '../get-or-create.js';
import type { MaybePromise } from '../maybe-promise.js';
import {
  attributeNames,
  columnsWritten,
  type InputValue,
  isFromContext,
  type Link,
  type Values,
  verbsOf,
  type Writable,
  writeRulesOf,
} from '../model/descriptions/writable.js';
import type { Rule } from '../model/options/entity-options.js';
import { hasSetter, setChanged, versionAttribute } from '../model/sequelize/internals.js';
import { hasOwnSet } from '../model/sequelize/saves.js';
import { checkSearchPaths } from '../read/access/find-settings.js';
import { assignFixed, assignFromContext, assignValue, isSame, validated } from './assign.js';
import { settle, storedValues } from './batched.js';
import { checkForeignKeys, checkSubtype, checkVersion, type InputPaths } from './check-row.js';
import { linkChildren } from './link-children.js';
import { linkJoined } from './link-joined.js';
import { linkParent, linkReference } from './link-parent.js';
import { type Change, checkVerbs, type Nested } from './nesting.js';
import { allowedRowsForField, assertRowMatches, rightsTo } from './permissions.js';
import { persist } from './persist.js';
import { type FieldCheck, type Input, refused, type Write } from './write.js';

const inputValues = new WeakMap<Writable, readonly (readonly [string, InputValue])[]>();
const noLinks: readonly Nested[] = [];

/** Writes one row: its rules, its own values, the rows that it points at, itself, and the rows under it. */
class RowWriter {
  readonly #write: Write;
  readonly #writable: Writable;
  readonly #row: Model;
  readonly #change: Change;
  readonly #creating: boolean;
  /** Attributes that the client gave by name. */
  readonly #given: InputPaths = new Map();
  /** Attributes that a relation sets. */
  readonly #linked: InputPaths = new Map();
  /** The linked attributes whose value is unknown, because the row that they lead to could not be saved. */
  readonly #unknown: string[] = [];
  readonly #conditions: Sql[] = [];
  readonly #fieldChecks: FieldCheck[] = [];

  constructor(write: Write, writable: Writable, row: Model, change: Change) {
    this.#write = write;
    this.#writable = writable;
    this.#row = row;
    this.#change = change;
    this.#creating = row.isNewRecord;
  }

  /** Rules hold on a stored row now, and on any row at the end. */
  async #assertRules(conditions: readonly Sql[], path: InputPath, message: string): Promise<void> {
    const { table } = this.#writable.entity;
    if (!this.#creating) await assertRowMatches(this.#write, table, this.#row, conditions, path, message);
    this.#conditions.push(...conditions);
  }

  async #requireField(name: string, fieldRules: readonly Rule[], path: InputPath): Promise<void> {
    const { request } = this.#write;
    const { entity } = this.#writable;
    const message = `You may not write ${entity.name}.${name}.`;
    const conditions = await allowedRowsForField(request, entity, { name, fieldRules }, path, message);
    if (conditions.length === 0) return;
    await this.#assertRules(conditions, path, message);
    this.#fieldChecks.push({ conditions, path });
  }

  /** Setting a foreign key through a relation takes the same rights as setting it raw. */
  async #requireAttributes(attributes: readonly string[], path: InputPath): Promise<void> {
    const { entity } = this.#writable;
    for (const attribute of attributes) {
      const field = [...entity.fields.values()].find(({ origin }) => origin === attribute);
      await this.#requireField(field?.name ?? attribute, writeRulesOf(entity, attribute), path);
    }
  }

  /** What a setter writes besides its own attribute takes the same rights as giving it by name. */
  async #requireOthersSet(own: string, earlier: Values, path: InputPath): Promise<void> {
    const { entity } = this.#writable;
    const changed = Object.entries(this.#row.dataValues)
      .filter(([name, value]) => name !== own && value !== earlier[name])
      .filter(([name, value]) => !isSame(entity, name, value, earlier[name]));
    for (const [name] of changed) {
      if (isFromContext(entity, name))
        throw refused('FORBIDDEN', path, `You may not write ${entity.name}.${name}.`);
      await this.#requireAttributes([name], path);
      this.#given.set(name, path);
    }
  }

  /** Checks the right to each field of the input, and has the entity's schema validate them. */
  async #checkedValues(): Promise<Input> {
    const write = this.#write;
    const { values, links, version } = this.#writable;
    const { input, path } = this.#change;
    for (const name of Object.keys(input)) {
      const value = values.get(name);
      if (value) await this.#requireField(name, value.fieldRules, [...path, name]);
      else if (!links.has(name) && name !== version?.name)
        write.report([...path, name], 'It can only be given as the key of the upsert.');
    }
    // A relation that only moves the row has no input to validate.
    if (!this.#creating && Object.keys(input).length === 0) return input;
    const checked = await validated(this.#writable, input, this.#creating);
    for (const issue of checked.issues) write.report([...path, ...issue.path], issue.message);
    return checked.values;
  }

  /** Whether `checkedValues` could do anything but give the input back. */
  #needsChecking(): boolean {
    const { entity, values, links } = this.#writable;
    if (entity.options.validate || this.#write.request.engine.authDirectives.size > 0) return true;
    for (const name in this.#change.input)
      if (values.get(name)?.fieldRules.length !== 0 && !links.has(name)) return true;
    return false;
  }

  /** Sets a field where that may do more than store its value. */
  async #assignWithCare({ field, changeable }: InputValue, value: unknown, at: InputPath): Promise<void> {
    const [write, row] = [this.#write, this.#row];
    const { entity } = this.#writable;
    const { origin } = field;
    const { fixed = {} } = this.#change;
    const earlier = { ...row.dataValues };
    const before = earlier[origin];
    // Sequelize ignores a primary key that is set over another, be that only a default.
    if (!changeable) row.dataValues[origin] = null;
    const problem = assignValue(entity, row, field, value);
    if (problem) write.report(at, problem);
    else if (
      origin in fixed &&
      !isSame(entity, origin, row.getDataValue(origin), (await storedValues(write, fixed))[origin])
    )
      write.report(at, 'The relation that this row is written under sets it.');
    this.#given.set(origin, at);
    await this.#requireOthersSet(origin, earlier, at);
    if (changeable || this.#creating) return;
    if (!isSame(entity, origin, before, row.getDataValue(origin))) write.report(at, 'It cannot change.');
    row.dataValues[origin] = before;
    setChanged(row, origin, false);
  }

  /** Sets the fields in their order, from some place in it on. Most have nothing to wait for. */
  #assignValues(given: Input, from = 0): MaybePromise<void> {
    const row = this.#row;
    const { entity } = this.#writable;
    const { path, fixed } = this.#change;
    const values = getOrCreate(inputValues, this.#writable, () => [...this.#writable.values]);
    const isAnySetter = hasOwnSet(row);
    for (let index = from; index < values.length; index++) {
      const [name, value] = defined(values[index]);
      if (!Object.hasOwn(given, name)) continue;
      const { field, changeable } = value;
      const at = path.concat(name);
      if (
        !changeable ||
        isAnySetter ||
        hasSetter(entity.table.model, field.origin) ||
        (fixed && field.origin in fixed)
      )
        return this.#assignWithCare(value, given[name], at).then(() => this.#assignValues(given, index + 1));
      const problem = assignValue(entity, row, field, given[name]);
      if (problem) this.#write.report(at, problem);
      this.#given.set(field.origin, at);
    }
  }

  #fix(values: Values, path: InputPath): string[] {
    for (const name of Object.keys(values)) {
      this.#linked.set(name, path);
      if (values[name] === undefined) this.#unknown.push(name);
    }
    return assignFixed(this.#writable.entity, this.#row, values, path);
  }

  /** The relations that the input writes, once the caller is known to have the right. */
  async #nested(): Promise<Nested[]> {
    const [write, row] = [this.#write, this.#row];
    const found: Nested[] = [];
    for (const link of this.#writable.links.values()) {
      const verbs = this.#change.input[link.name] as Nested['verbs'] | undefined;
      const path = [...this.#change.path, link.name];
      if (verbs === undefined) continue;
      await this.#requireField(link.name, link.fieldRules, path);
      if (link.kind !== 'reference')
        await checkSearchPaths(write.request, this.#writable.entity.table, link.target.entity.table);
      if (checkVerbs(write, link, verbs, path) && this.#fits(link, verbs, path))
        found.push({
          write,
          saveRow,
          link,
          table: this.#writable.entity.table,
          row,
          fresh: this.#creating,
          verbs,
          path,
        });
      else this.#unknown.push(...attributeNames(columnsWritten(link)));
    }
    return found;
  }

  /** An upsert's input has the verbs of both a new row and a stored one. */
  #fits(link: Link, verbs: Nested['verbs'], path: InputPath): boolean {
    const allowed: readonly string[] = verbsOf(this.#writable, link, this.#creating);
    const other = Object.keys(verbs).find((verb) => !allowed.includes(verb));
    if (other)
      this.#write.report(
        [...path, other],
        `It does not apply to a ${this.#creating ? 'new' : 'stored'} row.`,
      );
    return other === undefined && Object.keys(verbs).length > 0;
  }

  async #pointAt(nested: Nested): Promise<void> {
    const { link, path, verbs } = nested;
    if (link.kind !== 'reference' && link.kind !== 'parent') return;
    const attributes = attributeNames(columnsWritten(link));
    const rival = attributes.map((name) => this.#given.get(name) ?? this.#linked.get(name)).find(Boolean);
    if (!verbs.update) await this.#requireAttributes(attributes, path);
    const linked =
      link.kind === 'reference' ? linkReference({ ...nested, link }) : await linkParent({ ...nested, link });
    if (rival) await settle(this.#write, nested.table, this.#row);
    const values = rival ? await storedValues(this.#write, linked) : linked;
    const contradicts = Object.keys(values).some(
      (name) =>
        (this.#given.has(name) || this.#linked.has(name)) &&
        values[name] !== undefined &&
        !isSame(this.#writable.entity, name, this.#row.getDataValue(name), values[name]),
    );
    if (rival && (contradicts || verbs.update))
      this.#write.report(path, `It contradicts ${rival.join('.')}.`);
    else this.#fix(values, path);
  }

  /** Writes the rows that this one points at, and gives all the relations that the input writes. */
  async #linkParents(): Promise<Nested[]> {
    const { path, fixed = {} } = this.#change;
    await this.#requireAttributes(this.#fix(fixed, path), path);
    const nested = await this.#nested();
    // A polymorphic link's other branches have nothing to unlink once one of them is set.
    const inOrder = nested.toSorted((a, b) => Number(a.verbs.set === null) - Number(b.verbs.set === null));
    for (const each of inOrder) await this.#pointAt(each);
    return nested;
  }

  #hasLinks(): boolean {
    for (const name in this.#change.input) if (this.#writable.links.has(name)) return true;
    return this.#change.fixed !== undefined;
  }

  /** A step that has nothing to do is not awaited, since that would be much of what a row of a batch costs. */
  async run(): Promise<void> {
    const write = this.#write;
    const writable = this.#writable;
    const row = this.#row;
    const { entity } = writable;
    const { table, options } = entity;
    const { input, path } = this.#change;
    const action = this.#creating ? 'create' : 'update';
    if (write.batch?.queue.writeOf(row)) await write.batch.queue.flush();
    write.batch?.found.take(row);
    const asked = rightsTo(write, entity, action, path);
    const { before, after } = asked instanceof Promise ? await asked : asked;
    if (before.length > 0) await this.#assertRules(before, path, `You may not update this ${entity.name}.`);
    if (!this.#creating) checkVersion(writable, row, input, path);
    else if (options.fields) await assignFromContext(write, entity, row, path);

    const assigning = this.#assignValues(this.#needsChecking() ? await this.#checkedValues() : input);
    if (assigning) await assigning;
    const nested = this.#hasLinks() ? await this.#linkParents() : noLinks;
    const given: InputPaths =
      this.#linked.size > 0 ? new Map([...this.#linked, ...this.#given]) : this.#given;
    if (entity.subtypes) {
      const linkPaths = nested.map(({ link, path: at }) => [link.origin, at] as const);
      checkSubtype(write, writable, row, new Map([...this.#given, ...linkPaths]), path);
    }
    const checking = checkForeignKeys(write, writable, row, this.#given);
    if (checking) await checking;

    // A change to what a row links to is a change to the row, as far as a stale client is concerned.
    const version = versionAttribute(table.model);
    if (version && nested.length > 0 && !this.#creating) setChanged(row, version, true);
    const saving = persist(write, { writable, row, given, path }, this.#unknown);
    if (saving) await saving;
    if (!write.failed && after.length + this.#conditions.length > 0)
      write.deferredChecks.push({
        table,
        row,
        conditions: [...after, ...this.#conditions],
        path,
        fieldChecks: this.#fieldChecks,
      });

    for (const each of nested) {
      const { link } = each;
      if (link.kind === 'children') await linkChildren({ ...each, link });
      if (link.kind === 'join') await linkJoined({ ...each, link });
    }
  }
}

/** Creates a new instance's row, or updates a locked one. */
export function saveRow(write: Write, writable: Writable, row: Model, change: Change): Promise<void> {
  return new RowWriter(write, writable, row, change).run();
}
