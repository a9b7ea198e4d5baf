import type { Difference, Format, RuleOutline } from '../../../src/service/index.js';

/** The placeholders of a URL that may be meant to bring a query, which mqttwarn does not encode. */
export function urlDifferences({ slots }: Format, { piecesOf }: RuleOutline): Difference[] {
  return slots.flatMap(({ name, field, spec, before, after }, at) => {
    const path = /^[^/]*\/\/[^/]*(.*)$/s.exec(before)?.[1] ?? '';
    const isLast = at === slots.length - 1 && after === '';
    const endsPath = isLast && path !== '' && !path.includes('?') && (path === '/' || name === 'payload');
    const isParameter = /[?&]$/.test(before) && !after.startsWith('=');
    const isEncoded = piecesOf(name)?.some((piece) => /[?&][\w.-]+=|%[\dA-F]{2}(?![a-z])/.test(piece));
    if (spec !== '' || !(endsPath || isParameter || isEncoded)) return [];
    return {
      message: `{${field}} is percent-encoded in the URL, where mqttwarn lets it bring a query`,
      fix: 'set allow_query = True in the section of the service if that is meant, and else allow_query = False',
    };
  });
}
