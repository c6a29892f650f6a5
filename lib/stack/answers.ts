export type Question = 'parameters' | 'mtu' | 'requests' | 'security' | 'key' | 'channels' | 'indications' | 'credits';

/** What a peer can ask of us, and which of those have an answer that says no. */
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

/** An order to hold back or refuse one kind of answer. */
export interface AnswerRule {
  /** How often peers have asked under this rule. */
  readonly count: number;
  /** Ends the rule, and gives the answers that were held back. */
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

  /** Calls one of the two, now or when the rule is released. */
  give(question: Question, answer: () => void, refuse = () => {}): void {
    const rule = this.#rules.get(question);
    if (!rule) return answer();
    rule.count++;
    this.#note(`${rule.held ? 'holds back its answer to' : 'refuses'} the peer's question of ${question}`);
    if (rule.held) rule.held.push(answer);
    else refuse();
  }
}
