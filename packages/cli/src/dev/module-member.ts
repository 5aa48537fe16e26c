import { fileURLToPath } from 'node:url';
import type { ModuleSource, SubgraphSchema } from '#router/tooling';
import { messageOf } from '../errors.js';
import { ModuleProcess } from '../subgraphs/module-process.js';
import { FileWatcher } from './file-watcher.js';
import { inTurn } from './in-turn.js';
import type { Member, Surroundings } from './member.js';

const PACKAGES = fileURLToPath(new URL('../../..', import.meta.url));

/** A linked copy of this library is outside node_modules, and is no more the user's code for that. */
const isDependency = (file: string) =>
  /[\\/]node_modules[\\/]/.test(file) ||
  (file.startsWith(PACKAGES) && /^[^\\/]+[\\/]dist[\\/]/.test(file.slice(PACKAGES.length)));

/**
 * A module under `dev`. Changed code loads in a second process, and takes over the port only when its
 * schema has composed, so that the last good supergraph keeps the code that answers it.
 */
export class ModuleMember implements Member {
  readonly source: ModuleSource;
  schema: SubgraphSchema | undefined;
  problem: string | undefined;
  readonly #around: Surroundings;
  readonly #watcher: FileWatcher;
  readonly #inTurn = inTurn();
  readonly #children = new Set<ModuleProcess>();
  #loading: ModuleProcess | undefined;
  #waiting: { readonly child: ModuleProcess; readonly sdl: string } | undefined;
  #serving: { readonly child: ModuleProcess; readonly sdl: string } | undefined;
  #port: number | undefined;
  #stopped = false;

  constructor(source: ModuleSource, around: Surroundings) {
    this.source = source;
    this.#around = around;
    this.#port = source.port;
    this.#watcher = new FileWatcher([source.module], () => {
      around.terminal.say(`Reloading ${source.name}...`);
      this.start().catch((error) => this.#report(messageOf(error)));
    });
  }

  async start(): Promise<void> {
    void this.#loading?.stop();
    const child = new ModuleProcess(this.source, this.#around.terminal, (file) => {
      if (!isDependency(file)) this.#watcher.add(file);
    });
    this.#loading = child;
    this.#children.add(child);
    void child.ended.then((ending) => this.#onEnded(child, ending));
    const sdl = await child.sdl.catch((error) =>
      this.#loading === child ? Promise.reject(error) : undefined,
    );
    if (sdl === undefined || this.#loading !== child) return;
    this.#loading = undefined;

    await this.#inTurn(async () => {
      void this.#waiting?.child.stop();
      this.#waiting = { child, sdl };
      this.problem = undefined;
      if (this.schema && this.#serving && this.#serving.sdl !== sdl) this.schema = { ...this.schema, sdl };
      else await this.#takeOver();
    });
    this.#around.onSchema();
  }

  promote({ sdl }: SubgraphSchema): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#waiting?.sdl !== sdl) return;
      await this.#takeOver().catch((error) => this.#report(messageOf(error)));
      // Its path may have changed with its code.
      this.#around.onSchema();
    });
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#watcher.stop();
    await Promise.all([...this.#children].map((child) => child.stop()));
  }

  async #takeOver(): Promise<void> {
    const [old, next] = [this.#serving, this.#waiting];
    if (!next) return;
    this.#serving = this.#waiting = undefined;
    await old?.child.stop();
    const url = await next.child.listen(this.#port);
    if (this.schema) this.#around.terminal.say(`Reloaded ${this.source.name}.`);
    this.#port = Number(new URL(url).port || 80);
    this.#serving = next;
    this.schema = { name: this.source.name, url, sdl: next.sdl };
  }

  #onEnded(child: ModuleProcess, ending: string): void {
    this.#children.delete(child);
    if (this.#serving?.child !== child) return;
    this.#serving = undefined;
    this.#report(`Its process ${ending}.`);
  }

  #report(problem: string): void {
    if (this.#stopped) return;
    this.problem = problem;
    const outcome = this.#serving
      ? 'The last good version is still running.'
      : 'It starts again when you save a change.';
    this.#around.terminal.say(`[${this.source.name}] ${problem}\n${outcome}`);
  }
}
