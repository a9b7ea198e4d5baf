import { defineService, positional, text } from '../../src/service/index.js';
import { busOptions, showOnDesktop } from './shared/desktop-bus.js';

export default defineService({
  summary: 'Show messages as pop-ups with a fixed heading on a Linux desktop.',
  notes: "The message is shown as plain text, and the rule's title is not used.",
  testedAgainst: 'dbus-daemon',
  options: busOptions,
  address: positional({ heading: text.describe('Heading of the pop-up.') }),
  example: "targets = {'warn': ['Warning']}",
  open: ({ options }) =>
    showOnDesktop<{ heading: string }>(options, ({ address }, body) => ({
      application: 'mqttwarn',
      summary: address.heading,
      body,
    })),
});
