import { defineConfig } from 'vitest/config';

// Apart from `npm test`, because these need the package registry and rebuild the package.
export default defineConfig({ test: { include: ['e2e/install/*.test.ts'], testTimeout: 900_000 } });
