import type { ApolloServerPlugin, GraphQLRequestListener } from '@apollo/server';
import type { GraphQLResolveInfo } from 'graphql';
import { operationInfoOf } from './context.js';

/** What Apollo holds for one field of a trace, at most, as it builds and encodes it. Names come on top. */
const NODE_SIZE = 700;
const ERROR_SIZE = 2000;

/** The share of a request's memory that its trace may take. The answer needs the rest. */
const TRACE_SHARE = 0.25;

/** Memory is reserved in steps of this many bytes. */
const STEP = 64 * 1024;

/** Apollo keeps each node under the text of its whole path. */
function sizeOfNode({ path }: GraphQLResolveInfo): number {
  let size = NODE_SIZE;
  for (let step: typeof path | undefined = path; step; step = step.prev) size += 32 + String(step.key).length;
  return size;
}

/** Gives a function that takes memory for a request's trace. Once that has said no, it always does. */
function allowanceOf(context: unknown): (bytes: number) => boolean {
  const info = operationInfoOf(context);
  if (!info) return () => true;
  let [size, reserved, most] = [0, STEP, info.host.memory.requestLimit * TRACE_SHARE];
  return (bytes) => {
    size += bytes;
    if (size > most || size <= reserved) return size <= most;
    try {
      info.call.memory.reserveNow(size - reserved + STEP);
      reserved = size + STEP;
    } catch {
      most = 0;
    }
    return size <= most;
  };
}

type TraceListener = GraphQLRequestListener<object>;

function bounded(tracer: TraceListener, fits: (bytes: number) => boolean): TraceListener {
  return {
    ...tracer,
    async executionDidStart(request) {
      const execution = await tracer.executionDidStart?.(request);
      return {
        ...execution,
        willResolveField: (field) =>
          fits(sizeOfNode(field.info)) ? execution?.willResolveField?.(field) : undefined,
      };
    },
    async didEncounterErrors(request) {
      if (fits(request.errors.length * ERROR_SIZE)) await tracer.didEncounterErrors?.(request);
    },
    async willSendResponse(request) {
      if (fits(0)) await tracer.willSendResponse?.(request);
    },
  };
}

/**
 * Counts a federated trace, which takes many times the memory of its answer. One that does not fit is left out whole,
 * since a part would misreport which fields were used. Any other plugin is given back as it is.
 */
export function withBoundedTraces(plugin: ApolloServerPlugin): ApolloServerPlugin {
  if (Reflect.get(plugin, '__internal_plugin_id__') !== 'InlineTrace' || !plugin.requestDidStart)
    return plugin;
  return {
    ...plugin,
    async requestDidStart(request) {
      const tracer = await plugin.requestDidStart?.(request);
      return tracer ? bounded(tracer, allowanceOf(request.contextValue)) : undefined;
    },
  };
}
