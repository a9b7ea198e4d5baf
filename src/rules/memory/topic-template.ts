import { topicProblem } from '../../message/topics.js';
import { TextSyntaxError } from '../../text/errors.js';
import type { CallArgument } from '../../text/expression.js';
import { str } from '../../text/print.js';
import type { Scope } from '../../text/value.js';

const FIELD = /\{([\p{L}_][\p{L}\p{N}_]*)(#?)\}/gu;

/** The topic of a `last()`, such as `heating/{room}`. */
export interface TopicTemplate {
  /** Matches every topic that it can give. */
  filter: string;
  /** Undefined if a field is unknown. */
  fill(scope: Scope): string | undefined;
}

/** Throws `TextSyntaxError`. */
export function readTopicTemplate({ literal: source, offset }: CallArgument): TopicTemplate {
  const refuse = (problem: string): TextSyntaxError => new TextSyntaxError(problem, offset);
  if (typeof source !== 'string') throw refuse("the topic must be a text in quotes, such as 'heating/{room}'");
  const example = source.replace(FIELD, 'x');
  if (/[{}]/.test(example)) throw refuse('only the name of a field can stand in { }; compute it with set.NAME');
  if (/[+#]/.test(example)) throw refuse("this must be one topic; write {field} for a level, as in 'heating/{room}'");
  const problem = topicProblem(example);
  if (problem) throw refuse(`this is no topic: ${problem}`);
  if (/#\}./.test(source)) throw refuse('{name#} must end the topic');
  const levels = source.split('/').map((level) => (level.endsWith('#}') ? '#' : level.includes('{') ? '+' : level));
  return {
    filter: levels.join('/'),
    fill(scope) {
      let isKnown = true;
      const topic = source.replace(FIELD, (_, name: string) => {
        const value = scope.get(name) ?? null;
        isKnown &&= value !== null;
        return str(value);
      });
      return isKnown ? topic : undefined;
    },
  };
}
