import * as jsonc from 'jsonc-parser';
import type { z } from 'zod';
import { ConfigError } from '../../support/errors.js';
import type { FailureCode } from '../../support/failure-codes.js';
import { SETTINGS_LIMIT, readText, suggest } from '../../support/text.js';

export type JsonPath = readonly (string | number)[];

const DEEPEST = 64;

/** A JSON file as people write it, with comments and trailing commas, that can point at its own mistakes. */
export class JsonFile {
  readonly path: string;
  readonly text: string;
  readonly #tree: jsonc.Node;
  readonly #mistakes: string[] = [];
  readonly #code: FailureCode;

  constructor(path: string, code: FailureCode = 'bad-file') {
    this.path = path;
    this.#code = code;
    // JSON has no leading zeros, but a serial number pasted from its USB name has. Spaces keep every position.
    this.text = readText(path, SETTINGS_LIMIT).replace(/(?<="serial"\s*:\s*)0+(?=\d)/g, (zeros) =>
      ' '.repeat(zeros.length),
    );
    this.#checkDepth();
    const errors: jsonc.ParseError[] = [];
    const tree = jsonc.parseTree(this.text, errors, { allowTrailingComma: true });
    const [error] = errors;
    if (error || !tree) {
      const words = error
        ? jsonc
            .printParseErrorCode(error.error)
            .replace(/\B[A-Z]/g, ' $&')
            .toLowerCase()
        : 'empty';
      const hint = words.includes('escape') ? '. Write a backslash as \\\\, or use /' : '';
      throw new ConfigError(`${this.#position(error?.offset ?? 0)}: not valid JSON: ${words}${hint}`, {
        code: this.#code,
      });
    }
    this.#tree = tree;
    this.#findRepeatedKeys(tree);
  }

  parse<T>(schema: z.ZodType<T>): T {
    const result = schema.safeParse(jsonc.getNodeValue(this.#tree), { reportInput: true });
    for (const issue of result.error?.issues ?? []) this.#report(issue, []);
    this.throwMistakes();
    return result.data as T;
  }

  mistake(path: JsonPath, problem: string, pointAt: JsonPath = path): void {
    let node: jsonc.Node | undefined;
    for (let depth = pointAt.length; !node; depth--)
      node = jsonc.findNodeAtLocation(this.#tree, pointAt.slice(0, depth));
    const offset = (node.parent?.type === 'property' ? node.parent : node).offset;
    const name = path
      .map((part, index) => (typeof part === 'number' ? `[${part}]` : index ? `.${part}` : part))
      .join('');
    this.#mistakes.push([this.#position(offset), name, problem].filter(Boolean).join(': '));
  }

  /** Reports all the mistakes at once, so that one round of editing is enough. */
  throwMistakes(): void {
    if (this.#mistakes.length > 0) throw new ConfigError(this.#mistakes.join('\n'), { code: this.#code });
  }

  #report(issue: z.core.$ZodIssue, parent: JsonPath): void {
    const path = [...parent, ...(issue.path as JsonPath)];
    if (issue.code === 'invalid_union') {
      // Of a union's alternatives, report the errors of the one that the value resembles.
      const fitting = issue.errors.find(
        (form) => !form.some(({ code, path }) => code === 'invalid_type' && !path.length),
      );
      if (fitting) return fitting.forEach((inner) => this.#report(inner, path));
    }
    const written: unknown = jsonc.findNodeAtLocation(this.#tree, [...path])?.value;
    const choices = 'values' in issue ? issue.values : 'options' in issue ? issue.options : undefined;
    const names = Array.isArray(choices) ? choices.filter((choice) => typeof choice === 'string') : [];
    if (!jsonc.findNodeAtLocation(this.#tree, [...path])) this.mistake(path, 'is missing');
    else if (typeof written === 'string' && names.length > 0)
      this.mistake(path, `unknown value "${written}". ${suggest(written, names)}`);
    else if (issue.code === 'unrecognized_keys')
      this.mistake(path, issue.message, [...path, ...issue.keys.slice(0, 1)]);
    else this.mistake(path, issue.message);
  }

  /** The parser recurses, and would run out of stack. */
  #checkDepth(): void {
    const deeper = (offset: number, _length: number, _line: number, _column: number, path: () => jsonc.JSONPath) => {
      if (path().length > DEEPEST)
        throw new ConfigError(`${this.#position(offset)}: is nested more than ${DEEPEST} deep`, { code: this.#code });
    };
    jsonc.visit(this.text, { onArrayBegin: deeper, onObjectBegin: deeper });
  }

  #findRepeatedKeys(node: jsonc.Node): void {
    const seen = new Set<unknown>();
    for (const child of node.children ?? []) {
      const key: unknown = child.type === 'property' ? child.children?.[0]?.value : child;
      if (seen.has(key))
        this.#mistakes.push(
          `${this.#position(child.offset)}: the key ${JSON.stringify(key)} stands twice. Rename or remove one.`,
        );
      seen.add(key);
      this.#findRepeatedKeys(child);
    }
  }

  #position(offset: number): string {
    const lines = this.text.slice(0, offset).split('\n');
    return `${this.path}:${lines.length}:${(lines.at(-1)?.length ?? 0) + 1}`;
  }
}
