import type { Message } from './changes.js';

export type Listener = (message: Message) => void;

/** Carries messages from writers to subscribers. */
export interface Bus {
  /** Whether anyone may be listening for a type. If not, its writes need not be looked at. */
  isWanted(type: string): boolean;
  publish(messages: readonly Message[]): Promise<void>;
  /** Resolves, with a function that stops listening, once no later write can be missed. */
  listen(type: string, listener: Listener): Promise<() => void>;
  close(): Promise<void>;
}

/** Within one process. */
export class LocalBus implements Bus {
  readonly #listeners = new Map<string, Set<Listener>>();

  isWanted(type: string): boolean {
    return Boolean(this.#listeners.get(type)?.size);
  }

  async publish(messages: readonly Message[]): Promise<void> {
    for (const message of messages) {
      for (const listener of this.#listeners.get(message.type ?? '') ?? []) listener(message);
    }
  }

  async listen(type: string, listener: Listener): Promise<() => void> {
    const listeners = this.#listeners.get(type) ?? new Set();
    this.#listeners.set(type, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  async close(): Promise<void> {
    this.#listeners.clear();
  }
}
