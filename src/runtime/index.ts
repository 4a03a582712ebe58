// The typed layer that algorithms see: vectors, passes over them, and their memory. Code that calls a kernel on raw
// addresses imports the other files by name.
export { Cached } from './cache.js';
export { heap } from './heap.js';
export * from './pass.js';
export * from './scope.js';
export * from './vector.js';
