export type Question = 'parameters' | 'mtu' | 'requests' | 'security' | 'key' | 'channels' | 'indications' | 'credits';

/** For each kind of request from a peer, whether the protocol has a way to refuse it. */
export const QUESTIONS: Record<Question, 'can be refused' | 'can only wait'> = {
  parameters: 'can be refused',
  mtu: 'can be refused',
  requests: 'can be refused',
  security: 'can be refused',
  key: 'can be refused',
  channels: 'can be refused',
  indications: 'can only wait',
  credits: 'can only wait',
};

/** A rule that makes the host hold back or refuse one kind of answer. */
export interface AnswerRule {
  /** How many requests the rule has applied to. */
  readonly count: number;
  /** Ends the rule, and sends the answers that were held back. */
  release(): void;
}

/** Every layer answers its peer through this, so that a test can make the host slow or unwilling. */
export class Answers {
  readonly #rules = new Map<Question, { count: number; held: (() => void)[] | undefined }>();
  readonly #note: (text: string) => void;

  constructor(note: (text: string) => void) {
    this.#note = note;
  }

  rule(question: Question, how: 'hold back' | 'refuse'): AnswerRule {
    if (this.#rules.has(question)) throw new Error(`There is a rule for '${question}' already: release() that first`);
    const rule = { count: 0, held: how === 'hold back' ? [] : undefined };
    this.#rules.set(question, rule);
    return {
      get count() {
        return rule.count;
      },
      release: () => {
        if (this.#rules.get(question) !== rule) return;
        this.#rules.delete(question);
        for (const answer of (rule.held ?? []) as (() => void)[]) answer();
      },
    };
  }

  /** Calls `answer` or the refusal, now or when the rule is released. */
  give(question: Question, answer: () => void, refuse = () => {}): void {
    const rule = this.#rules.get(question);
    if (!rule) return answer();
    rule.count++;
    this.#note(`${rule.held ? 'holds back its answer to' : 'refuses'} the peer's question of ${question}`);
    if (rule.held) rule.held.push(answer);
    else refuse();
  }
}
