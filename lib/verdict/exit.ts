export const Exit = { Good: 0, Failed: 1, Usage: 2, Rack: 3 } as const;
