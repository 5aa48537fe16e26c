import { preloadRouter } from '#router/tooling';
import { FileWatcher } from '../dev/file-watcher.js';
import { Session } from '../dev/session.js';
import { loadProject, type ProjectOptions, requireConfig } from '../load-project.js';
import { counted, type Terminal } from '../terminal.js';

export default async function dev(
  options: ProjectOptions & { readonly port?: number },
  terminal: Terminal,
): Promise<void> {
  const config = requireConfig(options);
  const load = async () => {
    const project = await loadProject({ config });
    return { ...project, router: { ...project.router, port: options.port ?? project.router.port } };
  };
  const session = new Session(terminal);
  const watcher = new FileWatcher([config], () => {
    terminal.say(`Reloading ${config}...`);
    load()
      .then((project) => session.configure(project))
      .catch((error) => session.report(error));
  });

  try {
    const project = await load();
    const stopped = terminal.untilStopped();
    terminal.say(`Starting ${counted(project.subgraphs.length, 'subgraph')} and the router...`);
    const started = session.configure(project);
    // The router's code loads while the subgraphs' processes do.
    setImmediate(preloadRouter);
    await Promise.race([started, stopped]);
    await stopped;
  } finally {
    watcher.stop();
    await session.stop();
  }
}
