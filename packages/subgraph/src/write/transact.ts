import type { Sequelize, Transaction } from 'sequelize';
import { dialectOf } from '../dialects/registry.js';
import { masked, RequestError } from '../errors.js';
import type { StoredEntity } from '../model/descriptions/description.js';
import { connectionOf } from '../model/sequelize/connections.js';
import { pinSavepoint, sequelizeOf } from '../model/sequelize/internals.js';
import { type QueryOptions, transactionInSession, type Work } from '../model/sequelize/queries.js';
import { propertyOf } from '../narrow.js';
import { calledFor } from '../observe-sequelize.js';
import { rowSizeOf } from '../read/request/answer-size.js';
import type { Request } from '../read/request/request.js';
import { hasSessionHooks } from '../sql/route.js';
import { withSemaphore } from '../sql/semaphore.js';
import { supervise } from '../sql/supervise.js';
import { explainTransaction, writeErrorOf } from './explain-errors.js';
import { runDeferredChecks } from './permissions.js';
import { refusal, Write } from './write.js';

async function inOwnTransaction<Result>(
  sequelize: Sequelize,
  callOptions: QueryOptions,
  work: Work<Result>,
): Promise<Result> {
  const dialect = dialectOf(sequelize).writes;
  let finished: Transaction | undefined;
  const options = dialect.transactionOptions(sequelize);
  const inside: Work<Result> = async (transaction) => {
    const result = await work(transaction);
    finished = transaction;
    return result;
  };
  try {
    return await (dialect.isPooled && hasSessionHooks(sequelize)
      ? transactionInSession(sequelize, callOptions, options, inside)
      : sequelize.transaction(options, inside));
  } catch (error) {
    if (!finished) throw error;
    await dialect.abandon?.(sequelize, finished);
    // An `afterCommit` hook's error must not pass for the write's, which would then be run again.
    throw failedAtCommit(error) ? error : masked(error);
  }
}

async function inSavepoint<Result>(sequelize: Sequelize, host: Transaction, work: Work<Result>) {
  const waiting: Parameters<Transaction['afterCommit']>[0][] = [];
  const result = await sequelize.transaction({ transaction: host }, async (savepoint) => {
    // Sequelize would run these as the savepoint ends, though the host may yet roll back.
    savepoint.afterCommit = (hook) => void waiting.push(hook);
    const unpin = await pinSavepoint(sequelize, savepoint);
    return work(savepoint).finally(unpin);
  });
  for (const hook of waiting) host.afterCommit(hook);
  return result;
}

/** Everything that an attempt wrote is undone unless the input is valid and the rules hold at the end. */
export async function checkWrite(write: Write): Promise<void> {
  await write.batch?.queue.flush();
  if (write.failed) throw refusal('BAD_USER_INPUT', write.issues);
  await runDeferredChecks(write);
  write.deferredChecks = [];
}

/** A queued row comes before the one that has failed, so its own failure is the one to tell of. */
async function inOrder<Result>(write: Write, work: (write: Write) => Promise<Result>): Promise<Result> {
  try {
    return await work(write);
  } catch (error) {
    await write.batch?.queue.flush();
    throw error;
  } finally {
    write.batch?.close();
    write.batch = undefined;
  }
}

/** Fails the work of a transaction, which rolls it back, if its client leaves before that work is done. */
async function unlessAbandoned<Result>(
  { responseState }: Request,
  { table }: StoredEntity,
  transaction: Transaction,
  work: () => Promise<Result>,
): Promise<Result> {
  const sequelize = sequelizeOf(table.model);
  const own = responseState.supervisionOf(rowSizeOf(table.columns.size, true));
  const supervision = { ...own, timeLimit: Number.POSITIVE_INFINITY, isRepeatable: false };
  if (dialectOf(sequelize).writes.isPooled)
    return supervise(sequelize, connectionOf(transaction), supervision, work);
  // Without a pool the connection may be everyone's, and an interrupt would roll back their writes too.
  own.signal?.throwIfAborted();
  const result = await work();
  own.signal?.throwIfAborted();
  return result;
}

const failedAtCommit = (error: unknown) => /^COMMIT/.test(String(propertyOf(error, 'sql')));

/** A `COMMIT` that the database did not refuse may have been lost on its way there, or on its way back. */
function withOutcome(error: unknown): unknown {
  if (!failedAtCommit(error)) return error;
  const hidden = masked(error);
  hidden.extensions.outcome = 'unknown';
  return hidden;
}

const deadlocksRetried = 3;
const racesRetried = 10;

/**
 * Runs one mutation field in a transaction of its own, or in a savepoint of the host's. It starts over
 * if the database chose it to break a deadlock, or if another request won the race for a new row's key.
 */
export async function transact<Result>(
  request: Request,
  entity: StoredEntity,
  work: (write: Write) => Promise<Result>,
): Promise<Result> {
  const sequelize = sequelizeOf(entity.table.model);
  const { [calledFor]: _request, ...callOptions } = await request.callOptions(entity.table);
  const host = callOptions.transaction;
  const semaphore = host ? { on: host, permits: 1 } : dialectOf(sequelize).writes.semaphore(sequelize);
  const races = new Set<string>();
  for (let deadlocks = 0; ; ) {
    request.responseState.signal?.throwIfAborted();
    let write: Write | undefined;
    const attempt = (transaction: Transaction) => {
      const begun = new Write(request.within(transaction, entity.table), transaction);
      write = begun;
      return unlessAbandoned(request, entity, transaction, () => inOrder(begun, work));
    };
    const run = () =>
      host ? inSavepoint(sequelize, host, attempt) : inOwnTransaction(sequelize, callOptions, attempt);
    try {
      return await withSemaphore(semaphore, request.limits, 'write', run);
    } catch (error) {
      // Rows that went unsaved after a problem may be missed later on.
      const missed = error instanceof RequestError && error.extensions.code === 'NOT_FOUND';
      if (write?.failed && missed) throw refusal('BAD_USER_INPUT', write.issues);
      const race = write?.lostRace;
      if (race !== undefined && !races.has(race) && races.add(race).size <= racesRetried) continue;
      if (!host && writeErrorOf(entity, error)?.kind === 'deadlock' && ++deadlocks <= deadlocksRetried)
        continue;
      throw explainTransaction(entity, error) ?? withOutcome(error);
    }
  }
}
