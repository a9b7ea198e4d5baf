import { defineService, positional, text } from '../../src/service/index.js';
import { busOptions, showOnDesktop } from './shared/desktop-bus.js';

export default defineService({
  summary: 'Show messages for a second as pop-ups on a Linux desktop.',
  notes: "The rule's title names the application. The message is shown as plain text.",
  testedAgainst: 'dbus-daemon',
  options: busOptions,
  address: positional({ summary: text.describe('Heading of the pop-up.') }),
  example: "targets = {'warn': ['Warning']}",
  open: ({ options }) =>
    showOnDesktop<{ summary: string }>(options, ({ title, address }, body) => ({
      application: title,
      summary: address.summary,
      body,
      expiry: 1000,
    })),
});
