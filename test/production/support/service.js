// A module for `seqfed serve`: the subgraph that SUBGRAPH names, on DATABASE_URL and REDIS_URL.
import { connect } from '../../support/databases.js';
import { createGraph } from './graph.js';

const { SUBGRAPH, DATABASE_URL, REDIS_URL } = process.env;

export const subgraph = createGraph(connect(DATABASE_URL), { redis: REDIS_URL })[SUBGRAPH]();
