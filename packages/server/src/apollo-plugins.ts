import type { ApolloServerPlugin } from '@apollo/server';
import { ApolloServerPluginCacheControl } from '@apollo/server/plugin/cacheControl';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginInlineTraceDisabled,
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import { type GraphQLSchema, isInterfaceType, isObjectType } from 'graphql';

export const TRACE_HEADER = 'apollo-federation-include-trace';

export function hasCacheHints(schema: GraphQLSchema): boolean {
  return Object.values(schema.getTypeMap()).some((type) => {
    const fields = isObjectType(type) || isInterfaceType(type) ? Object.values(type.getFields()) : [];
    return [type.astNode, ...type.extensionASTNodes, ...fields.map((field) => field.astNode)].some((node) =>
      node?.directives?.some((directive) => directive.name.value === 'cacheControl'),
    );
  });
}

/** Federated tracing, loaded by the first request that asks for it and free for all others. */
function tracingOnRequest(): ApolloServerPlugin {
  let loaded: Promise<ApolloServerPlugin> | undefined;
  return {
    // It has the id of the disabled plugin, so that Apollo adds no tracing of its own.
    ...ApolloServerPluginInlineTraceDisabled(),
    async requestDidStart(request) {
      if (request.request.http?.headers.get(TRACE_HEADER) !== 'ftv1') return undefined;
      loaded ??= import('@apollo/server/plugin/inlineTrace').then((module) =>
        module.ApolloServerPluginInlineTrace(),
      );
      return (await loaded).requestDidStart?.(request);
    },
  };
}

const builtInIdOf = (plugin: object): unknown => Reflect.get(plugin, '__internal_plugin_id__');

/**
 * The user's plugins, and a choice for each one that Apollo would otherwise add by itself or because
 * of the environment. Where the user has made that choice, theirs stands.
 */
export function choosePlugins(
  schema: GraphQLSchema,
  given: readonly ApolloServerPlugin[],
): ApolloServerPlugin[] {
  const chosen = new Set(given.map(builtInIdOf));
  const defaults = [
    hasCacheHints(schema) ? ApolloServerPluginCacheControl() : ApolloServerPluginCacheControlDisabled(),
    tracingOnRequest(),
    ApolloServerPluginLandingPageDisabled(),
    ApolloServerPluginSchemaReportingDisabled(),
    ApolloServerPluginUsageReportingDisabled(),
  ];
  return [...defaults.filter((plugin) => !chosen.has(builtInIdOf(plugin))), ...given];
}
