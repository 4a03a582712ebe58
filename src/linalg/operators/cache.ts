// What has been learnt about an operator, kept from call to call: probes, orderings, factorizations.

/** Names one kind of entry, and gives its type. Keys are compared by identity. */
export interface CacheKey<Value> {
  /** Frees the WASM memory that the value holds. It must rebuild that when it is needed again. */
  evict?(value: Value): void;
  /** For a value that saves work without changing a bit of a result, as factors do: resets the rest of it. */
  reset?(value: Value): void;
}

export class OperatorCache {
  private readonly entries = new Map<CacheKey<unknown>, unknown>();

  get<Value>(key: CacheKey<Value>): Value | undefined {
    return this.entries.get(key) as Value | undefined;
  }

  set<Value>(key: CacheKey<Value>, value: Value): Value {
    this.entries.set(key, value);
    return value;
  }

  /** The entry, which is made if it is not there. */
  obtain<Value>(key: CacheKey<Value>, make: () => Value): Value {
    return this.entries.has(key) ? (this.get(key) as Value) : this.set(key, make());
  }

  /** Frees the WASM memory of all entries. */
  evict(): void {
    for (const [key, value] of this.entries) key.evict?.(value);
  }

  /** Leaves only what cannot change a bit of a result, so that the next call is as if it were the first. */
  reset(): void {
    for (const [key, value] of this.entries) {
      if (key.reset) key.reset(value);
      else {
        key.evict?.(value);
        this.entries.delete(key);
      }
    }
  }
}
