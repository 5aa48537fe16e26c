// What the `seqfed` command and the server need of this package. It is not part of the library, and may change.
export { suspicionOf, wordsOf } from './model/descriptions/suspected-secrets.js';
export { pingDatabase } from './model/sequelize/connections.js';
export { type AnyModel, quotedTable } from './model/sequelize/internals.js';
export { isFromSequelize7, sequelize7, storageOf } from './model/sequelize/settings.js';
export { type OperationControl, operationControl } from './read/request/operation-control.js';
export { withoutRefusedFields } from './read/request/user-values.js';
