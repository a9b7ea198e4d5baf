#!/usr/bin/env node
// Declares the commands and their flags. Each command's code loads only when it runs.
import { Command, CommanderError, Option } from 'commander';
import { describeError } from '../base/errors.js';
import { version } from '../base/package.js';
import { EXIT, fail } from './shared.js';

/** Commander's flags are untyped, so each command states the ones that it reads. */
type Load = (flags: { plugin?: string }) => Promise<{ run(args: string[], flags: never): Promise<number> }>;

let status: number = EXIT.ok;

function runs(command: Command, load: Load): Command {
  return command.action(async () => {
    const flags = command.optsWithGlobals();
    status = await (await load(flags)).run(command.args, flags as never);
  });
}

const program = new Command('mqttwarn')
  .description(
    'Subscribe to MQTT topics and, by the rules of an INI file, notify, store and republish.\nWithout a command, it runs the daemon.',
  )
  .version(`mqttwarn ${version}`, '--version', 'show the version')
  .option('--config-file <file>', 'the configuration (default: $MQTTWARNINI, then ./mqttwarn.ini)')
  .option('--plugin <service>', 'send one message through a service, without a daemon')
  .option('--options <json>', 'with --plugin: the message, as {"message": …, "addrs": […]}')
  .option('--data <json>', 'with --plugin: the data for placeholders')
  .option('--config <json>', "with --plugin: options of the service's section")
  .helpCommand(true)
  .allowExcessArguments()
  .showHelpAfterError('Run "mqttwarn --help" for the commands and flags.')
  .exitOverride();

runs(program, ({ plugin }) => {
  if (program.args.length > 0) program.error(`error: unknown command '${program.args[0]}'`);
  if (plugin !== undefined) return import('./plugin.js');
  // A reload that is asked for while the daemon's code loads must not end it.
  process.on('SIGHUP', () => {});
  return import('./run.js');
});

function command(usage: string, description: string, load: Load): Command {
  const added = program.command(usage).description(description).allowExcessArguments(false);
  return runs(added.addHelpText('after', '\nLike every command, it takes --config-file <file>.'), load);
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function report(usage: string, description: string, load: Load): Command {
  return command(usage, description, load).option('--json', 'report as JSON');
}

command('demo', 'run example rules on simulated sensors, with a broker of its own', () => import('./demo.js'));
report('check', 'report errors and warnings of the configuration', () => import('./check.js'))
  .option('--strict', 'fail on warnings too')
  .option('--connect', 'also probe the broker and the targets');
report('try <topic> <payload>', 'show what the rules would do with a message', () => import('./try.js'))
  .option('--given <topic=payload>', 'a message that came before, as for last(); may be repeated', collect)
  .option('--send', 'really deliver it')
  .option('--retain', 'treat it as a retained message');
report('test <files...>', 'run YAML rule tests on a simulated clock', () => import('./test.js'));
report('services [name]', "list the services, or show one's options", () => import('./services.js'));
report('status', 'show how a running daemon is doing', () => import('./status.js'));
report(
  'queue [list|retry|purge|flush|skip] [target|id]',
  'show queues and dead letters, resend or delete those, try waiting targets now, or skip a message',
  () => import('./queue.js'),
).option('--to <target>', 'with retry: send the dead letters to this target');
report('mute <rule> <duration>', 'keep a rule from sending for a time', () => import('./mute.js'));
report('unmute <rule>', 'end a mute', () => import('./mute.js'));
command('make-config', 'print a configuration to start from', () => import('./make-config.js'));
command('make-udf', 'print a functions file to start from', () => import('./make-udf.js')).addOption(
  new Option('--language <language>').choices(['python', 'javascript', 'typescript']).default('python'),
);

// A reader that has seen enough, such as `head`, is no failure.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) status = error.exitCode === 0 ? EXIT.ok : EXIT.misconfigured;
  else status = fail(describeError(error), EXIT.failure);
}

// A timer or socket left open by a user's function must not keep the process alive.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((flushed) => stream.write('', flushed))),
);
process.exit(status);
