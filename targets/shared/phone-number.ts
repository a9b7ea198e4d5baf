import { scalar, type z } from '../../src/service/index.js';

/** `+` and the digits, if the text is an international number in any common spelling. */
export function asPhoneNumber(text: string): string | undefined {
  const digits = text.replace(/^\s*\+|[\s().-]/g, '');
  return /^\d{7,15}$/.test(digits) ? `+${digits}` : undefined;
}

export const phoneNumber: z.ZodType<string> = scalar('a phone number with its country code', asPhoneNumber);
