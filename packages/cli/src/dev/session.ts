import { relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { RouterOptions } from '#router';
import { compose, type Project, type SubgraphSource, supergraphOf } from '#router/tooling';
import { warnOfLostInputs } from '../composing.js';
import { messageOf } from '../errors.js';
import { allNamed } from '../subgraphs/failures.js';
import { type Terminal, table } from '../terminal.js';
import { DevRouter } from './dev-router.js';
import { inTurn } from './in-turn.js';
import type { Member } from './member.js';
import { ModuleMember } from './module-member.js';
import { ServerMember } from './server-member.js';

/** The subgraphs of a project and their router, kept in step with the code. */
export class Session {
  readonly #terminal: Terminal;
  readonly #router: DevRouter;
  readonly #inTurn = inTurn();
  #members: readonly Member[] = [];
  /** Taken out of the configuration, and still needed by the last good supergraph. */
  #leaving: readonly Member[] = [];
  #options: RouterOptions = {};
  #composed: readonly unknown[] = [];
  #overview = '';
  #warned: unknown = [];
  #failure: string | undefined;
  #started = false;
  #stopped = false;

  constructor(terminal: Terminal) {
    this.#terminal = terminal;
    this.#router = new DevRouter(terminal, () => this.#problems());
  }

  /** Starts what is new or changed in a project, and leaves the rest running. */
  async configure({ subgraphs, router }: Project): Promise<void> {
    const added = await this.#inTurn(async () => {
      const before = [...this.#members, ...this.#leaving];
      const same = (source: SubgraphSource) =>
        before.find((member) => isDeepStrictEqual(member.source, source));
      const gone = before.filter((member) => !subgraphs.some((source) => same(source) === member));
      // One that is replaced must free its port first.
      const replaced = gone.filter(({ source }) => subgraphs.some(({ name }) => name === source.name));
      await Promise.all(replaced.map((member) => member.stop()));
      if (this.#stopped) return [];
      this.#leaving = gone.filter((member) => !replaced.includes(member));
      this.#options = router;
      this.#members = subgraphs.map((source) => same(source) ?? this.#create(source));
      return this.#members.filter((member) => !before.includes(member));
    });

    // A server that is not up yet is waited for without end, so a failure beside it cannot wait its turn.
    await Promise.all(added.map((member) => allNamed([member.source], () => member.start())));
    this.#started = true;
    await this.#inTurn(() => this.#recompose());
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await this.#inTurn(() => this.#router.stop());
    await Promise.all([...this.#members, ...this.#leaving].map((member) => member.stop()));
  }

  report(error: unknown): void {
    if (this.#stopped) return;
    this.#failure = messageOf(error);
    const outcome = this.#router.url ? 'keeps the last good supergraph' : 'starts when that is put right';
    this.#terminal.say(`${this.#failure}\nThe router ${outcome}.`);
  }

  #create(source: SubgraphSource): Member {
    const around = {
      terminal: this.#terminal,
      onSchema: () => {
        // At the start a failure belongs to `configure`, and ends the command.
        if (this.#started) this.#inTurn(() => this.#recompose()).catch((error) => this.report(error));
      },
    };
    return source.kind === 'module'
      ? new ModuleMember(source, around)
      : new ServerMember(source, around, () => this.#options);
  }

  async #recompose(): Promise<void> {
    const ready = this.#members.flatMap((member) => (member.schema ? { member, schema: member.schema } : []));
    const schemas = ready.map(({ schema }) => schema);
    if (this.#stopped || ready.length < this.#members.length) return;
    if (!this.#failure && isDeepStrictEqual(this.#composed, [schemas, this.#options])) return;
    this.#composed = [schemas, this.#options];
    const composition = compose(schemas);
    const isNews = !isDeepStrictEqual(this.#warned, composition.lostInputs);
    if (isNews) warnOfLostInputs(composition, this.#terminal);
    this.#warned = composition.lostInputs;

    const changed = await this.#router.serve(supergraphOf(composition), this.#options);
    await Promise.all(ready.map(({ member, schema }) => member.promote(schema)));
    await Promise.all(this.#leaving.map((member) => member.stop()));
    this.#leaving = [];
    if (this.#overview && (changed || this.#failure)) this.#terminal.say('The supergraph is up to date.');
    this.#failure = undefined;
    this.#printOverview();
  }

  #problems(): string[] {
    const own = this.#members.flatMap(({ source, problem }) =>
      problem ? `[${source.name}] ${problem}` : [],
    );
    return this.#failure ? [this.#failure, ...own] : own;
  }

  #printOverview(): void {
    const rows = this.#members.map(({ source, schema }) => [
      source.name,
      schema?.url ?? '',
      source.kind === 'module' ? relative('.', source.module) : (source.command?.line ?? 'remote'),
    ]);
    const { url, graphPageUrl } = this.#router;
    const overview = [
      `${table([['Subgraph', 'URL', 'Source'], ...rows])}\n`,
      ...(graphPageUrl ? [`See the graph at ${graphPageUrl}`] : []),
      `The router is ready at ${url}`,
    ].join('\n');
    if (overview !== this.#overview) this.#terminal.print(overview);
    this.#overview = overview;
  }
}
